#!lua flags=no-writes,no-cluster
-- Reads a job without a large result. This is a script of its own, as it must also run where writes are refused.
--
-- KEYS holds the job's hash. ARGV holds the most bytes of a result to return, and then the names of other fields.
-- It returns the sizes of the result and of a batch's `heading` and `pairs`, the result or nil, and those fields.

local function size(field) return redis.call('HSTRLEN', KEYS[1], field) end

local result = size('result') <= tonumber(ARGV[1]) and redis.call('HGET', KEYS[1], 'result')
local fields = redis.call('HMGET', KEYS[1], unpack(ARGV, 2))
return {size('result'), size('heading'), size('pairs'), result, unpack(fields)}

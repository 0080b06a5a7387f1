#!lua flags=no-writes,no-cluster
-- Reads a job without a large result. This is a script of its own, as it must also run where writes are refused.
--
-- KEYS holds the job's hash. ARGV holds the most bytes of a result to return, and then the names of other fields.
-- It returns the result's size, the result or nil, and those fields.

local size = redis.call('HSTRLEN', KEYS[1], 'result')
local result = size <= tonumber(ARGV[1]) and redis.call('HGET', KEYS[1], 'result')
return {size, result, unpack(redis.call('HMGET', KEYS[1], unpack(ARGV, 2)))}

-- A job's hash and its events.

local MAX_EVENTS, EVENT_BYTES = 2000, 8e6
-- Large events are kept past EVENT_BYTES, up to this many or these bytes; and the last few in any case.
local LARGE_EVENTS, LARGE_EVENT_BYTES, LAST_EVENTS = 32, 32e6, 4

local function job_key(job) return 'anyged:job:' .. job end
local function events_key(job) return 'anyged:events:' .. job end
local function get(job, field) return call('HGET', job_key(job), field) end
local function set(job, field, value) call('HSET', job_key(job), field, value) end
local function add(job, field, amount) return call('HINCRBY', job_key(job), field, amount) end
local function request_size(job) return call('HSTRLEN', job_key(job), 'request') end

-- A stream and not a channel, which a user of the broker has only if it was granted.
local function ring(job, name) call('XADD', DOORBELL, 'MAXLEN', '~', KEPT_RINGS, '*', job, name) end

local function write_fields(job)
  if ARGV[3] then call('HSET', job_key(job), unpack(ARGV, 3)) end
end

local function emit(job, name, data)
  local least = math.max(LAST_EVENTS, math.min(LARGE_EVENTS, LARGE_EVENT_BYTES / (#data + 1)))
  local keep = math.floor(math.max(least, math.min(MAX_EVENTS, EVENT_BYTES / (#data + 1))))
  local sequence = add(job, 'sequence', 1)
  call('XADD', events_key(job), 'MAXLEN', keep, sequence .. '-0', name, data)
  if sequence > 1 then ring(job, name) end  -- Nobody can be waiting for the first.
end

local function set_status(job, status)
  if get(job, 'status') == status then return end
  set(job, 'status', status)
  emit(job, 'status', '{"status":"' .. status .. '"}')
end

local function keys_of(job)
  local keys = {job_key(job), events_key(job)}
  keys[3] = get(job, 'idempotency') or nil
  return keys
end

local function has_ended(job)
  local status = get(job, 'status')
  return status == 'finished' or status == 'failed'
end

-- An open job is promised the bytes that it may still add to the broker, which are its `growth`.
local function promise_room(job)
  local growth = get(job, 'growth') or 0
  set(job, 'promised', growth)
  call('INCRBY', PROMISED, growth)
end

local function return_room(job)
  local promised = get(job, 'promised')
  if not promised then return end
  call('HDEL', job_key(job), 'promised')
  if call('INCRBY', PROMISED, whole(0 - promised)) <= 0 then call('UNLINK', PROMISED) end
end

-- The last event holds no data: readers fill it from the job.
local function finish(job, status, outcome)
  set(job, 'status', status)
  emit(job, 'result', '')
  count('ended ' .. get(job, 'kind') .. ' ' .. outcome)
  return_room(job)
  local ttl = get(job, 'ttl')
  for _, key in ipairs(keys_of(job)) do call('PEXPIRE', key, ttl) end
  pin(get(job, 'collections'), job, now + ttl / 1000)
end

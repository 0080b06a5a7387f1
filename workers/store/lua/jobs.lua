-- Reads and writes a job's hash and its stream of events.

-- These trade the history that a late subscriber can replay against the broker's memory. See `events_to_keep`.
local MAX_EVENTS, EVENT_BYTES = 2000, 8e6
local LARGE_EVENTS, LARGE_EVENT_BYTES = 32, 32e6
local MIN_EVENTS = 4

local function get(job, field) return call('HGET', job_key(job), field) end
local function set(job, field, value) call('HSET', job_key(job), field, value) end
local function add(job, field, amount) return call('HINCRBY', job_key(job), field, amount) end
local function request_size(job) return call('HSTRLEN', job_key(job), 'request') end

-- Tells the API processes that a job has a new event. This is a stream, since a user of the broker may use
-- channels only if they were granted.
local function notify(job, name) call('XADD', NOTIFICATIONS, 'MAXLEN', '~', KEPT_NOTIFICATIONS, '*', job, name) end

-- Returns how many events of this size a stream keeps: those that fit in EVENT_BYTES, up to MAX_EVENTS. If they are
-- large, it keeps up to LARGE_EVENTS within LARGE_EVENT_BYTES, and MIN_EVENTS in any case.
local function events_to_keep(bytes)
  local usual = math.min(MAX_EVENTS, EVENT_BYTES / (bytes + 1))
  local if_large = math.min(LARGE_EVENTS, LARGE_EVENT_BYTES / (bytes + 1))
  return math.floor(math.max(usual, if_large, MIN_EVENTS))
end

-- Appends an event to the job's stream.
local function emit(job, name, data)
  local sequence = add(job, 'sequence', 1)
  call('XADD', events_key(job), 'MAXLEN', events_to_keep(#data), sequence .. '-0', name, data)
  if sequence > 1 then notify(job, name) end  -- Nobody can be waiting for the first.
end

-- Sets the job's status, with an event if it has changed.
local function set_status(job, status)
  if get(job, 'status') == status then return end
  set(job, 'status', status)
  emit(job, 'status', '{"status":"' .. status .. '"}')
end

-- Returns the keys that expire, or are deleted, with the job.
local function keys_of(job)
  local keys = {job_key(job), events_key(job)}
  local idempotency = get(job, 'idempotency')
  if idempotency then keys[#keys + 1] = idempotency end
  return keys
end

local function has_ended(job)
  local status = get(job, 'status')
  return status == 'finished' or status == 'failed'
end

-- Reserves the bytes that an open job may still add to the broker, which are its `growth`. Its field `promised`
-- records the reservation.
local function reserve_bytes(job)
  local growth = get(job, 'growth') or 0
  set(job, 'promised', growth)
  call('INCRBY', RESERVED_BYTES, growth)
end

local function release_reserved_bytes(job)
  local reserved = get(job, 'promised')
  if not reserved then return end
  call('HDEL', job_key(job), 'promised')
  if call('INCRBY', RESERVED_BYTES, integer(0 - reserved)) <= 0 then call('UNLINK', RESERVED_BYTES) end
end

-- Ends the job and starts its expiry. The last event holds no data: readers fill it from the job's hash.
local function finish(job, status, outcome)
  set(job, 'status', status)
  emit(job, 'result', '')
  count('ended ' .. get(job, 'kind') .. ' ' .. outcome)
  release_reserved_bytes(job)
  local ttl = get(job, 'ttl')
  for _, key in ipairs(keys_of(job)) do call('PEXPIRE', key, ttl) end
  pin(get(job, 'collections'), job, now + ttl / 1000)
end

-- Every change to a stored job, each in one atomic step.
-- ARGV: the operation's name, its arguments as JSON, then field/value pairs to write to the job's hash.
--
-- A job has one or more parts. Each open part has exactly one ticket, `kind-job-part-serial`, which is
-- either waiting or leased. Only a leased ticket may write, and a part that is taken away from a worker
-- gets a new ticket: that is what fences off a worker that stalls and wakes up.

local call = redis.call
local args = cjson.decode(ARGV[2])
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local LEASES, METRICS = 'anyged:leases', 'anyged:metrics'
local MAX_EVENTS, MIN_EVENTS, EVENT_BYTES = 2000, 32, 8e6
-- How long a waiting ticket may be absent from RQ's queue before it is delivered again.
local DELIVERY_GRACE = 2

local function job_key(job) return 'anyged:job:' .. job end
local function events_key(job) return 'anyged:events:' .. job end
local function waiting_key(kind) return 'anyged:waiting:' .. kind end
local function get(job, field) return call('HGET', job_key(job), field) end
local function set(job, field, value) call('HSET', job_key(job), field, value) end
local function add(job, field, amount) return call('HINCRBY', job_key(job), field, amount) end
local function parse(ticket) return string.match(ticket, '^(%w+)-(%w+)-(%d+)-%d+$') end
local function ring(job, name) call('PUBLISH', 'anyged:doorbell', job .. ' ' .. name) end
local function count(name) call('HINCRBY', METRICS, name, 1) end

local function write_fields(job)
  for i = 3, #ARGV, 2 do set(job, ARGV[i], ARGV[i + 1]) end
end

-- Bucket b counts the times up to 2^b milliseconds.
local function observe(name, kind, seconds)
  count(name .. ' ' .. kind .. ' ' .. math.ceil(math.log(math.max(seconds * 1000, 1)) / math.log(2)))
  call('HINCRBYFLOAT', METRICS, name .. ' ' .. kind .. ' sum', string.format('%.6f', math.max(seconds, 0)))
end

local function emit(job, name, data)
  local keep = math.max(MIN_EVENTS, math.min(MAX_EVENTS, math.floor(EVENT_BYTES / (#data + 1))))
  call('XADD', events_key(job), 'MAXLEN', keep, add(job, 'sequence', 1) .. '-0', name, data)
  ring(job, name)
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

-- The last event holds no data: readers fill it from the job.
local function finish(job, status, outcome)
  set(job, 'status', status)
  emit(job, 'result', '')
  count('ended ' .. get(job, 'kind') .. ' ' .. outcome)
  local ttl = get(job, 'ttl')
  for _, key in ipairs(keys_of(job)) do call('PEXPIRE', key, ttl) end
end

local function issue(kind, job, part, at_front)
  local ticket = kind .. '-' .. job .. '-' .. part .. '-' .. add(job, 'serial', 1)
  set(job, 'ticket:' .. part, ticket)
  -- Scores follow the queue's order, and their size is the time of issue.
  call('ZADD', waiting_key(kind), at_front and -now or now, ticket)
  return ticket
end

local function open_parts(job)
  local kind, parts, tickets = get(job, 'kind'), tonumber(get(job, 'parts')), {}
  set(job, 'open', parts)
  set_status(job, 'queued')
  for part = 0, parts - 1 do
    call('HDEL', job_key(job), 'crashes:' .. part)
    tickets[part + 1] = issue(kind, job, part)
  end
  return tickets
end

-- Voids the job's waiting tickets, and its leased ones too if asked. Returns how many parts stay open.
local function withdraw(job, leased_too)
  local waiting, voided = waiting_key(get(job, 'kind')), 0
  for part = 0, get(job, 'parts') - 1 do
    local ticket = get(job, 'ticket:' .. part)
    voided = voided + call('ZREM', waiting, ticket) + (leased_too and call('ZREM', LEASES, ticket) or 0)
  end
  return add(job, 'open', 0 - voided)
end

local function fail(job, problem)
  withdraw(job, true)
  set(job, 'error', problem)
  finish(job, 'failed', 'failed')
end

local function requeue(ticket, at_front)
  local kind, job, part = parse(ticket)
  call('ZREM', LEASES, ticket)
  if get(job, 'open') == '1' then set_status(job, 'queued') end
  return issue(kind, job, part, at_front)
end

-- Takes a ticket from a worker that is gone. Returns the new one, unless the job has used up its attempts.
local function recover(ticket, cause)
  local kind, job, part = parse(ticket)
  if not call('ZSCORE', LEASES, ticket) then return end
  if not get(job, 'status') then call('ZREM', LEASES, ticket) return end
  count('lost ' .. kind)
  local crashes = add(job, 'crashes:' .. part, 1)
  if crashes < tonumber(get(job, 'max_attempts')) then return requeue(ticket, true) end
  local detail = 'The job lost its worker ' .. crashes .. ' times. The last one ' .. cause .. '.'
  fail(job, cjson.encode({type = 'about:blank', title = 'Internal Server Error', status = 500, detail = detail}))
end

local function refusal(kind)
  if call('ZCARD', waiting_key(kind)) >= args.max_queue then return 'max_queue' end
  if tonumber(string.match(call('INFO', 'memory'), 'used_memory:(%d+)')) >= args.max_stored_bytes then
    return 'max_stored_bytes'
  end
end

-- Each operation returns its verdict, then any tickets that the caller must hand to RQ.
local function reply(verdict, tickets)
  table.insert(tickets, 1, verdict)
  return tickets
end

local operations = {}

function operations.create()
  local earlier = args.idempotency and call('GET', args.idempotency)
  if earlier and get(earlier, 'status') then
    return {get(earlier, 'digest') == args.digest and 'repeat' or 'mismatch', earlier}
  end
  local refused = refusal(args.kind)
  if refused then return {refused} end
  write_fields(args.job)
  if args.idempotency then
    call('SET', args.idempotency, args.job)
    call('HSET', job_key(args.job), 'idempotency', args.idempotency, 'digest', args.digest)
  end
  count('accepted ' .. args.kind)
  local tickets = open_parts(args.job)
  if #tickets == 0 then finish(args.job, 'finished', 'done') end
  return reply('done', tickets)
end

function operations.stop()
  local job = args.job
  if not get(job, 'status') or has_ended(job) then return {'done'} end
  set(job, 'stop', 1)
  if args.withdraw then
    if withdraw(job, false) == 0 then finish(job, 'finished', 'stopped') end
    return {'done'}
  end
  local waiting, tickets = waiting_key(get(job, 'kind')), {}
  for part = 0, get(job, 'parts') - 1 do
    local ticket = get(job, 'ticket:' .. part)
    if call('ZSCORE', waiting, ticket) then tickets[#tickets + 1] = ticket end
  end
  return reply('done', tickets)
end

function operations.resume()
  local job = args.job
  if not has_ended(job) or args.sequence ~= tonumber(get(job, 'sequence')) then return {'changed'} end
  local refused = refusal(get(job, 'kind'))
  if refused then return {refused} end
  -- A replay must not end at the earlier result.
  call('XDEL', events_key(job), args.sequence .. '-0')
  call('HDEL', job_key(job), 'stop', 'error')
  for _, key in ipairs(keys_of(job)) do call('PERSIST', key) end
  write_fields(job)
  return reply('done', open_parts(job))
end

function operations.delete()
  if get(args.job, 'kind') ~= args.kind then return {'missing'} end
  withdraw(args.job, true)
  call('UNLINK', unpack(keys_of(args.job)))
  ring(args.job, 'result')
  return {'done'}
end

function operations.claim()
  local kind, job, part = parse(args.ticket)
  local issued = call('ZSCORE', waiting_key(kind), args.ticket)
  if call('ZREM', waiting_key(kind), args.ticket) == 0 or not get(job, 'status') then return {'lost'} end
  call('ZADD', LEASES, now + args.lease, args.ticket)
  observe('wait', kind, now - math.abs(issued))
  set_status(job, 'running')
  return {get(job, 'stop') and 'stop' or 'go', get(job, 'spent:' .. part) or '0', get(job, 'format')}
end

function operations.recover()
  if not args.to_blame and call('ZSCORE', LEASES, args.ticket) then return {'done', requeue(args.ticket, true)} end
  return {'done', recover(args.ticket, args.cause)}
end

function operations.sweep()
  local tickets = {}
  for _, ticket in ipairs(call('ZRANGEBYSCORE', LEASES, '-inf', now, 'LIMIT', 0, 100)) do
    tickets[#tickets + 1] = recover(ticket, 'stopped answering')
  end
  -- A crash can come between issuing and enqueuing, or between RQ's pop and the claim. Such a ticket soon
  -- is among the oldest.
  for kind, queue in pairs(args.queues) do
    local oldest = call('ZRANGE', waiting_key(kind), 0, 99, 'WITHSCORES')
    for i = 1, #oldest, 2 do
      if now - math.abs(oldest[i + 1]) > DELIVERY_GRACE and not call('LPOS', queue, oldest[i]) then
        tickets[#tickets + 1] = oldest[i]
      end
    end
  end
  return reply('done', tickets)
end

-- A part that has got further adds to the job's count, and is forgiven the workers that it lost.
local function report_progress(job, part, before)
  local gained = (get(job, 'done:' .. part) or 0) - (before or 0)
  if gained <= 0 then return end
  call('HDEL', job_key(job), 'crashes:' .. part)
  emit(job, 'progress', '{"done":' .. add(job, 'done', gained) .. ',"total":' .. get(job, 'total') .. '}')
end

-- Defines an operation that only the holder of a lease may run.
local function leased(name, operation)
  operations[name] = function()
    local kind, job, part = parse(args.ticket)
    if not call('ZSCORE', LEASES, args.ticket) or not get(job, 'status') then return {'lost'} end
    call('ZADD', LEASES, now + args.lease, args.ticket)
    set(job, 'spent:' .. part, args.spent)
    local done = get(job, 'done:' .. part)
    write_fields(job)
    report_progress(job, part, done)
    for _, event in ipairs(args.events) do emit(job, event[1], event[2]) end
    local ticket = operation(job, kind)
    return {get(job, 'stop') and 'stop' or 'go', ticket}
  end
end

leased('save', function() end)

leased('release', function() return requeue(args.ticket, args.at_front) end)

leased('fail', function(job) fail(job, args.problem) end)

leased('complete', function(job, kind)
  call('ZREM', LEASES, args.ticket)
  observe('solve', kind, args.spent)
  if add(job, 'open', -1) == 0 then finish(job, 'finished', args.outcome) end
end)

return operations[ARGV[1]]()

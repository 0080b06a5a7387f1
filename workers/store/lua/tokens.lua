-- A job has one or more parts. Each open part has exactly one ticket, `kind-job-part-serial`, which is
-- either waiting or leased. Only a leased ticket may write, and a part that is taken away from a worker
-- gets a new ticket: that is what fences off a worker that stalls and wakes up.
--
-- A waiting ticket is also a job of RQ, written here so that it comes and goes with the ticket.

local function parse(ticket) return string.match(ticket, '^(%w+)-(%w+)-(%d+)-%d+$') end
local function rq_job_key(ticket) return 'rq:job:' .. ticket end

-- A stopped job needs a worker only for a moment, for a first path, so it has a queue of its own.
local function queue_of(ticket)
  local kind, job = parse(ticket)
  return kind == 'ged' and get(job, 'stop') and STOPPED_QUEUE or QUEUES[kind]
end

-- Delivering a ticket twice is harmless, as only one claim of it succeeds.
local function deliver(ticket, at_front)
  local queue, handler = queue_of(ticket), QUEUES[parse(ticket)].handler
  call(
    'HSET', rq_job_key(ticket), 'data', '["' .. handler .. '",null,[],{}]', 'description', handler .. '()',
    'origin', queue.name, 'status', 'queued', 'timeout', -1, 'created_at', args.date, 'enqueued_at', args.date
  )
  call('SADD', RQ_QUEUES, queue.key)
  call(at_front and 'LPUSH' or 'RPUSH', queue.key, ticket)
end

local function is_delivered(ticket) return call('LPOS', queue_of(ticket).key, ticket) end

local function take_from_queues(ticket)
  call('LREM', QUEUES[parse(ticket)].key, 0, ticket)
  call('LREM', STOPPED_QUEUE.key, 0, ticket)
end

-- Returns whether it was waiting.
local function end_wait(ticket)
  call('UNLINK', rq_job_key(ticket))
  call('ZREM', PARKED, ticket)
  return call('ZREM', waiting_key(parse(ticket)), ticket) == 1
end

-- Returns whether it was leased. A worker of the first release leaves RQ's job until the end.
local function end_lease(ticket)
  call('UNLINK', rq_job_key(ticket))
  call('HDEL', HOLDINGS, ticket)
  return call('ZREM', LEASES, ticket) == 1
end

local function issue(kind, job, part, at_front)
  local ticket = kind .. '-' .. job .. '-' .. part .. '-' .. add(job, 'serial', 1)
  set(job, 'ticket:' .. part, ticket)
  -- Scores follow the queue's order, and their size is the time of issue.
  call('ZADD', waiting_key(kind), at_front and -now or now, ticket)
  deliver(ticket, at_front)
  return ticket
end

local function open_parts(job, at_front)
  local kind, parts = get(job, 'kind'), tonumber(get(job, 'parts'))
  set(job, 'open', parts)
  set_status(job, 'queued')
  promise_room(job)
  for step = 0, parts - 1 do
    local part = at_front and parts - 1 - step or step
    call('HDEL', job_key(job), 'crashes:' .. part)
    issue(kind, job, part, at_front)
  end
  if parts == 0 then finish(job, 'finished', 'done') end
end

local function tickets_of(job)
  local tickets = {}
  for part = 0, get(job, 'parts') - 1 do tickets[#tickets + 1] = get(job, 'ticket:' .. part) or nil end
  return tickets
end

-- Voids the job's waiting tickets, and its leased ones too if asked. Returns how many parts stay open.
local function withdraw(job, leased_too)
  local voided = 0
  for _, ticket in ipairs(tickets_of(job)) do
    local waited = end_wait(ticket)
    if waited then take_from_queues(ticket) end
    if waited or leased_too and end_lease(ticket) then voided = voided + 1 end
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
  end_lease(ticket)
  if get(job, 'open') == '1' then set_status(job, 'queued') end
  return issue(kind, job, part, at_front)
end

-- Takes a ticket from a worker that is gone. Returns the new one, unless the job has used up its attempts.
local function recover(ticket, cause, to_blame)
  local kind, job, part = parse(ticket)
  if not end_lease(ticket) or not get(job, 'status') then return end
  if not to_blame then return requeue(ticket, true) end
  count('lost ' .. kind)
  local crashes = add(job, 'crashes:' .. part, 1)
  if crashes < tonumber(get(job, 'max_attempts')) then return requeue(ticket, true) end
  local detail = 'The job lost its worker ' .. crashes .. ' times. The last one ' .. cause .. '.'
  fail(job, cjson.encode({type = 'about:blank', title = 'Internal Server Error', status = 500, detail = detail}))
end

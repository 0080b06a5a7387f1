-- What workers and their pools ask.

-- How long a waiting ticket may be absent from RQ's queue before it is delivered again.
local DELIVERY_GRACE = 2
-- Reading a request or writing its result holds a worker's interpreter, and with it the heartbeat.
local REQUEST_BYTES_PER_SECOND = 4e6
-- A heartbeat comes more often than this, and each write may cost a flush to disk.
local RENEWAL_SECONDS = 0.25

local function lease_of(job) return args.lease + request_size(job) / REQUEST_BYTES_PER_SECOND end

local function extend_lease(job)
  call('ZADD', LEASES, now + lease_of(job), args.token)
  keep_alive(args.worker, lease_of(job))
end

function operations.claim()
  local kind, job, part = parse(args.token)
  local issued = call('ZSCORE', waiting_key(kind), args.token)
  if not issued or not get(job, 'status') then
    end_wait(args.token)
    return {'lost'}
  end
  local threads, bytes = threads_for(job, memory_of(job, args.budget), args.budget)
  local wish = {ticket = args.token, rank = rank_of(kind, tonumber(issued)), bytes = bytes}
  local verdict = get(job, 'stop') and 'stop' or 'go'
  if never_fits(wish.bytes, args.budget) then
    verdict = 'never_fits'
  elseif not hold_or_park(wish, args.budget) then
    return {'parked', whole(wish.bytes)}
  end
  end_wait(args.token)
  extend_lease(job)
  show_ticket(args.worker, args.token)
  observe('wait', kind, now - math.abs(issued))
  set_status(job, 'running')
  local largest = math.max(args.budget.size, largest_budget())
  local grace = tostring(lease_of(job) - args.lease)
  local spent = get(job, 'spent:' .. part) or '0'
  return {verdict, whole(wish.bytes), whole(largest), spent, grace, get(job, 'format'), whole(threads)}
end

function operations.recover() return {recover(args.token, args.cause, args.to_blame)} end

-- Returns the tickets that had lost their worker.
function operations.sweep()
  local tickets, is_idle = {}, call('ZCARD', LEASES) == 0
  for _, ticket in ipairs(call('ZRANGE', LEASES, '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)) do
    tickets[#tickets + 1] = recover(ticket, 'stopped answering', true)
  end
  -- A crash can come between RQ's pop and the claim. Such a ticket soon is among the oldest.
  for kind in pairs(QUEUES) do
    local span = 100 + call('ZCARD', PARKED)
    local oldest = call('ZRANGE', waiting_key(kind), 0, span, 'WITHSCORES')
    is_idle = is_idle and #oldest == 0
    for i = #oldest - 1, 1, -2 do
      local ticket, is_overdue = oldest[i], now - math.abs(oldest[i + 1]) > DELIVERY_GRACE
      if is_overdue and not call('ZSCORE', PARKED, ticket) and not is_delivered(ticket) then
        deliver(ticket, true)
        tickets[#tickets + 1] = ticket
      end
    end
  end
  forget_workers(now)
  unpark(args.budget)
  -- Whatever was not returned, as by a worker of the first release or for an evicted job.
  if is_idle then call('UNLINK', PROMISED, HOLDINGS) end
  return tickets
end

-- A part that has got further adds to the job's count, and is forgiven the workers that it lost.
local function report_progress(job, part, before)
  local gained = (get(job, 'done:' .. part) or 0) - (before or 0)
  if gained <= 0 then return end
  call('HDEL', job_key(job), 'crashes:' .. part)
  emit(job, 'progress', '{"done":' .. whole(add(job, 'done', gained)) .. ',"total":' .. get(job, 'total') .. '}')
end

-- Defines an operation that only the holder of a lease may run.
local function leased(name, operation)
  operations[name] = function()
    local kind, job, part = parse(args.token)
    local leased_until = get(job, 'status') and call('ZSCORE', LEASES, args.token)
    if name ~= 'save' and name ~= 'renew' then show_ticket(args.worker, nil) end
    if not leased_until then return {'lost'} end
    if name ~= 'renew' or now + lease_of(job) - leased_until >= RENEWAL_SECONDS then
      extend_lease(job)
      set(job, 'spent:' .. part, args.spent)
      local done, found = get(job, 'done:' .. part), count_findings(job)
      write_fields(job)
      report_progress(job, part, done)
      for _, event in ipairs(args.events) do emit(job, event[1], event[2]) end
      local excess = found and name ~= 'fail' and excess_of(job, found)
      if excess then
        show_ticket(args.worker, nil)
        fail(job, excess)
        return {'lost'}
      end
      operation(job, kind)
    end
    return {get(job, 'stop') and 'stop' or 'go'}
  end
end

leased('renew', function() end)

leased('save', function() end)

leased('release', function() requeue(args.token, args.at_front) end)

leased('fail', function(job) fail(job, args.problem) end)

leased('complete', function(job, kind)
  end_lease(args.token)
  observe('solve', kind, args.spent)
  if add(job, 'open', -1) == 0 then finish(job, 'finished', args.outcome) end
end)

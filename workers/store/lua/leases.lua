-- Defines the operations of workers and their pools: claiming a lease, writing under it, and recovering it.

-- A waiting token is delivered again only once it is this old. A younger one may be between its pop and its claim.
local DELIVERY_GRACE_SECONDS = 2
-- Reading a request or writing its result holds a worker's interpreter lock, and so stops its heartbeat.
-- A lease is longer by a second for each so many bytes of the request.
local REQUEST_BYTES_PER_SECOND = 4e6
-- A lease is extended at most this often. Heartbeats come more often, and each write may cost a flush to disk.
local RENEWAL_SECONDS = 0.25
-- One sweep examines about so many tokens of each set, which bounds its work. The next one comes within a second.
local MAX_TOKENS_SWEPT = 100

local function lease_seconds(job) return args.lease + request_size(job) / REQUEST_BYTES_PER_SECOND end

local function extend_lease(job)
  call('ZADD', LEASES, now + lease_seconds(job), args.token)
  keep_alive(args.worker, lease_seconds(job))
end

-- Returns what a claim may hold: its whole demand, or else that of a turn, or else nil. A spare worker only gives turns.
local function granted_demand(demand, job)
  if not args.is_spare and fits_now(demand, args.budget) then return demand end
  if args.is_spare or get(job, 'first_turn') or get(job, 'stop') then
    return demand_for_turn(demand.token, args.budget)
  end
end

-- Turns a waiting token into a leased one, if its memory fits. Returns the fields of Python's `Claim`.
function operations.claim()
  local kind, job, part = parse(args.token)
  local score = call('ZSCORE', waiting_key(kind), args.token)
  if not score or not get(job, 'status') then
    end_wait(args.token)
    return {'lost'}
  end
  local threads, bytes = threads_for(job, memory_of(job, args.budget), args.budget)
  local demand = {token = args.token, rank = rank_of(kind, tonumber(score)), bytes = bytes}
  local verdict = get(job, 'stop') and 'stop' or 'go'
  if never_fits(bytes, args.budget) then
    verdict = 'never_fits'
  elseif kind == HELPER and not fits_now(demand, args.budget) then
    end_wait(args.token)  -- No job needs its helpers, so they do not wait for memory.
    return {'lost'}
  else
    local granted = granted_demand(demand, job)
    if not granted then
      wait_for_memory(demand)
      return {'waits_for_memory', integer(bytes)}
    end
    hold(granted, args.budget)
    if granted.turn then threads, bytes = 1, granted.bytes end
  end
  end_wait(args.token)
  extend_lease(job)
  set_worker_token(args.worker, args.token)
  observe('wait', kind, now - math.abs(score))
  set_status(job, 'running')
  local largest = math.max(args.budget.size, largest_budget())
  local grace = tostring(lease_seconds(job) - args.lease)
  local spent = get(job, 'spent:' .. part) or '0'
  return {verdict, integer(bytes), integer(largest), spent, grace, get(job, 'format'), integer(threads)}
end

function operations.recover() return {recover(args.token, args.cause, args.to_blame)} end

-- Delivers again the tokens of a kind that were popped and never claimed, and adds them to `requeued`.
-- Only the first in line are examined, as such a token soon is among them. Returns whether any token waits.
local function redeliver_lost(kind, requeued)
  local last = MAX_TOKENS_SWEPT + call('ZCARD', WAITING_FOR_MEMORY)
  local entries = call('ZRANGE', waiting_key(kind), 0, last, 'WITHSCORES')
  for i = #entries - 1, 1, -2 do  -- backwards, as each is pushed at the front
    local token, issued_at = entries[i], math.abs(entries[i + 1])
    local is_overdue = now - issued_at > DELIVERY_GRACE_SECONDS
    if is_overdue and not call('ZSCORE', WAITING_FOR_MEMORY, token) and not is_delivered(token) then
      deliver(token, true)
      requeued[#requeued + 1] = token
    end
  end
  return #entries > 0
end

-- Repairs what dead workers left, and delivers tokens whose memory is free. Returns those that had lost their worker.
function operations.sweep()
  local requeued, is_idle = {}, call('ZCARD', LEASES) == 0
  for _, expired in ipairs(call('ZRANGE', LEASES, '-inf', now, 'BYSCORE', 'LIMIT', 0, MAX_TOKENS_SWEPT)) do
    local token = recover(expired, 'stopped answering', true)
    if token then requeued[#requeued + 1] = token end
  end
  for kind in pairs(HANDLERS) do
    local any_waits = redeliver_lost(kind, requeued)
    if any_waits then is_idle = false end
  end
  forget_workers(now)
  deliver_those_that_fit(args.budget)
  -- With no open job, whatever is still reserved has leaked: from a worker of the first release, or an evicted job.
  if is_idle then call('UNLINK', RESERVED_BYTES, MEMORY_HOLDINGS) end
  return requeued
end

-- Emits a batch's progress if the part has settled more pairs. That also resets the part's count of lost workers.
local function report_progress(job, part, done_before)
  local gained = (get(job, 'done:' .. part) or 0) - (done_before or 0)
  if gained <= 0 then return end
  call('HDEL', job_key(job), 'crashes:' .. part)
  emit(job, 'progress', '{"done":' .. integer(add(job, 'done', gained)) .. ',"total":' .. get(job, 'total') .. '}')
end

-- Defines an operation that only the holder of a lease may run. It extends the lease, writes the fields and the
-- events, and then calls `action(job, kind)`. Its verdict is `go`, `stop` if a client asked for that, `yield` if the
-- worker is to release the part, or `lost`.
local function define_leased(name, action)
  operations[name] = function()
    local kind, job, part = parse(args.token)
    local leased_until = get(job, 'status') and call('ZSCORE', LEASES, args.token)
    local ends_attempt = name ~= 'save' and name ~= 'renew'
    if ends_attempt then set_worker_token(args.worker, nil) end
    if not leased_until then return {'lost'} end
    local is_early_renewal = name == 'renew' and now + lease_seconds(job) - leased_until < RENEWAL_SECONDS
    if not is_early_renewal then
      extend_lease(job)
      set(job, 'spent:' .. part, args.spent)
      local done_before = get(job, 'done:' .. part)
      local result_size = count_result_size(job)
      write_fields(job_key(job))
      report_progress(job, part, done_before)
      for _, event in ipairs(args.events) do emit(job, event[1], event[2]) end
      local problem = result_size and name ~= 'fail' and result_size_problem(job, result_size)
      if problem then
        set_worker_token(args.worker, nil)
        fail(job, problem)
        return {'lost'}
      end
      action(job, kind)
    end
    if get(job, 'stop') then return {'stop'} end
    return {is_turn_over(args.token) and 'yield' or 'go'}
  end
end

define_leased('renew', function() end)

define_leased('save', function() end)

define_leased('release', function(job)
  call('HDEL', job_key(job), 'first_turn')
  local turn = turn_of(args.token)
  if turn then return_to_line(args.token, turn) else requeue(args.token, args.at_front) end
end)

define_leased('fail', function(job, kind)
  if kind ~= HELPER then return fail(job, args.problem) end
  -- The job goes on without this helper, and its place stays empty.
  local _, _, part = parse(args.token)
  end_lease(args.token)
  set(job, 'crashes:' .. part, get(job, 'max_attempts'))
end)

define_leased('complete', function(job, kind)
  end_lease(args.token)
  observe('solve', kind, args.spent)
  if kind == HELPER then return end
  dismiss_helpers(job)
  call('HDEL', job_key(job), 'subtrees')  -- The last checkpoint has its own.
  if add(job, 'open', -1) == 0 then finish(job, 'finished', args.outcome) end
end)

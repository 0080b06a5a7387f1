-- Which workers are alive. RQ's own record of them is kept here too, so that a full broker cannot refuse it.

-- A pool that restarts is not at once taken to be gone, with the jobs that only it has the memory for.
local BUDGET_SECONDS = 60

local function rq_worker_key(name) return 'rq:worker:' .. name end

local function change_rq_registries(command, name)
  call(command, RQ_WORKERS, rq_worker_key(name))
  call(command, RQ_WORKERS .. ':' .. STOPPED_QUEUE.name, rq_worker_key(name))
  for _, queue in pairs(QUEUES) do call(command, RQ_WORKERS .. ':' .. queue.name, rq_worker_key(name)) end
end

local function keep_alive(name, seconds)
  call('ZADD', WORKERS, 'XX', now + seconds, name)
  call('PEXPIRE', rq_worker_key(name), whole(1000 * seconds))
end

local function show_ticket(name, ticket)
  if call('ZSCORE', WORKERS, name) then
    call('HSET', rq_worker_key(name), 'ticket', ticket or '', 'state', ticket and 'busy' or 'idle')
  end
end

local function forget_worker(name)
  call('ZREM', WORKERS, name)
  call('UNLINK', rq_worker_key(name))
  change_rq_registries('SREM', name)
end

local function forget_workers(until_when)
  for _, name in ipairs(call('ZRANGE', WORKERS, '-inf', until_when, 'BYSCORE')) do forget_worker(name) end
  for _, budget in ipairs(call('ZRANGE', BUDGETS, '-inf', until_when, 'BYSCORE')) do call('ZREM', BUDGETS, budget) end
end

-- The most memory that any pool has for jobs, or 0 if none is known.
local function largest_budget()
  local largest = 0
  for _, budget in ipairs(call('ZRANGE', BUDGETS, now, '+inf', 'BYSCORE')) do
    largest = math.max(largest, tonumber(budget))
  end
  return largest
end

function operations.announce_ready()
  local name, key = args.worker, rq_worker_key(args.worker)
  local ticket = call('HGET', key, 'ticket')
  local leased_until = ticket and call('ZSCORE', LEASES, ticket)
  call('ZADD', WORKERS, now, name)
  call('ZADD', BUDGETS, now + BUDGET_SECONDS, whole(args.budget.size))
  call('HSET', key, unpack(ARGV, 3))
  change_rq_registries('SADD', name)
  show_ticket(name, leased_until and ticket)
  keep_alive(name, math.max(args.lease, (leased_until or now) - now))
  return {}
end

function operations.announce_gone()
  if args.after > 0 then keep_alive(args.worker, args.after) else forget_worker(args.worker) end
  return {}
end

function operations.announce_starting()
  call('SET', 'anyged:starting', args.activity, 'EX', 3)
  return {}
end

function operations.forget_workers()
  forget_workers('+inf')
  call('UNLINK', 'anyged:starting')
  return {}
end

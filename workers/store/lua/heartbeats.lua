-- Tracks which workers are alive. It writes RQ's record of them too, which a full broker would refuse from RQ.

-- A pool's memory budget is remembered this long, so that its restart does not fail the jobs that only it can fit.
local BUDGET_SECONDS = 60
-- A starting pool repeats its announcement several times a second. That of a dead one lapses after this long.
local STARTING_SECONDS = 3

-- Lets a known worker count as alive for so many seconds from now.
local function keep_alive(name, seconds)
  call('ZADD', WORKERS, 'XX', now + seconds, name)
  rq.expire_worker(name, integer(1000 * seconds))
end

-- Records the token that a known worker holds, or with nil that it is idle.
local function set_worker_token(name, token)
  if call('ZSCORE', WORKERS, name) then rq.set_worker_job(name, token) end
end

local function forget_worker(name)
  call('ZREM', WORKERS, name)
  rq.unregister_worker(name, ALL_QUEUES)
end

-- Forgets the workers and the memory budgets that expire by the given time.
local function forget_workers(time)
  for _, name in ipairs(call('ZRANGE', WORKERS, '-inf', time, 'BYSCORE')) do forget_worker(name) end
  for _, size in ipairs(call('ZRANGE', MEMORY_BUDGETS, '-inf', time, 'BYSCORE')) do
    call('ZREM', MEMORY_BUDGETS, size)
  end
end

-- Returns the most memory that any pool has for jobs, or 0 if none is known.
local function largest_budget()
  local largest = 0
  for _, size in ipairs(call('ZRANGE', MEMORY_BUDGETS, now, '+inf', 'BYSCORE')) do
    largest = math.max(largest, tonumber(size))
  end
  return largest
end

-- Registers a worker, or renews its registration. It counts as alive at least until its lease ends.
function operations.announce_ready()
  local name = args.worker
  local token = rq.worker_job(name)
  local leased_until = token and call('ZSCORE', LEASES, token)
  call('ZADD', WORKERS, now, name)
  call('ZADD', MEMORY_BUDGETS, now + BUDGET_SECONDS, integer(args.budget.size))
  rq.register_worker(name, ALL_QUEUES, unpack(ARGV, 3))
  set_worker_token(name, leased_until and token)
  keep_alive(name, math.max(args.lease, (leased_until or now) - now))
  return {}
end

-- Unregisters a worker, at once or after `args.after` seconds.
function operations.announce_gone()
  if args.after > 0 then keep_alive(args.worker, args.after) else forget_worker(args.worker) end
  return {}
end

-- Records what a pool that has no workers yet is doing, for /health.
function operations.announce_starting()
  call('SET', STARTING, args.activity, 'EX', STARTING_SECONDS)
  return {}
end

function operations.forget_workers()
  forget_workers('+inf')
  call('UNLINK', STARTING)
  return {}
end

-- Shares the memory of the workers' machines among jobs. A leased token holds its job's estimate against the budget
-- of its machine. A token that does not fit waits for memory: it is still waiting, but outside RQ's queue.
--
-- A `demand` is {token, rank, bytes}, a `holding` is {machine, rank, bytes}, and a `budget` is Python's `Budget`.
-- The first two may also have the `turn` of `first_turns.lua`.

-- Only so many of the tokens that wait for memory are examined, which bounds the work of one run.
local MAX_DEMANDS_EXAMINED = 100
-- Seconds added to a rank. Each is far longer than any wait, so it outweighs age.
local NOT_AT_FRONT_DELAY, BATCH_DELAY = 1e8, 1e9
-- The first release stored no estimate. Its jobs get a rough one from their request, which always fits the machine.
local FALLBACK_BYTES_PER_REQUEST_BYTE, MAX_FALLBACK_BYTES = 2000, 2^31

-- Returns a token's rank, from its score among the waiting. Lower ranks get memory first: pairs before batches,
-- then those at the front of their queue, then the older.
local function rank_of(kind, score)
  local rank = math.abs(score)
  if score >= 0 then rank = rank + NOT_AT_FRONT_DELAY end
  if kind ~= PAIR then rank = rank + BATCH_DELAY end
  return rank
end

-- Returns the bytes that a part of this job needs on one thread.
local function needed_memory(job, budget)
  return tonumber(get(job, 'memory'))
    or math.min(FALLBACK_BYTES_PER_REQUEST_BYTE * request_size(job), MAX_FALLBACK_BYTES, budget.size)
end

-- Returns the bytes that a part of this job holds: what it needs, and what else it may use as far as the budget goes.
-- One that may use more than the budget therefore runs alone.
local function memory_of(job, budget)
  local needed = needed_memory(job, budget)
  local for_threads = (budget.batch_threads - 1) * (get(job, 'thread_memory') or 0)
  local wanted = needed + (get(job, 'more_memory') or 0) + for_threads
  return math.max(needed, math.min(wanted, budget.size))
end

-- Returns the holdings of the leased tokens on the budget's machine.
local function holdings_on(budget)
  local entries, holdings = call('HGETALL', MEMORY_HOLDINGS), {}
  for i = 1, #entries, 2 do
    local token, holding = entries[i], cjson.decode(entries[i + 1])
    if holding.machine == budget.machine and call('ZSCORE', LEASES, token) then holdings[#holdings + 1] = holding end
  end
  return holdings
end

-- Returns the bytes of the holdings that rank after `rank`.
local function bytes_held_after(holdings, rank)
  local total = 0
  for _, holding in ipairs(holdings) do
    if holding.rank > rank then total = total + holding.bytes end
  end
  return total
end

local function bytes_held(holdings) return bytes_held_after(holdings, 0) end

-- Returns the first demands that wait for memory, in order of rank.
local function waiting_demands(budget)
  local entries, demands = call('ZRANGE', WAITING_FOR_MEMORY, 0, MAX_DEMANDS_EXAMINED - 1, 'WITHSCORES'), {}
  for i = 1, #entries, 2 do
    local _, job = parse(entries[i])
    demands[#demands + 1] = {token = entries[i], rank = tonumber(entries[i + 1]), bytes = memory_of(job, budget)}
  end
  return demands
end

-- Returns whether a demand may start now. This is backfilling: it may overtake the first waiting demand that this
-- machine can run only if that one will still fit once the holders ranked before it have ended. So small jobs run
-- beside a large one that waits, and cannot starve it.
local function fits(demand, budget, holdings, waiting)
  if bytes_held(holdings) + demand.bytes > budget.size then return false end
  for _, first in ipairs(waiting) do
    if first.token == demand.token or first.rank >= demand.rank then return true end
    if first.bytes <= budget.size then
      return bytes_held_after(holdings, first.rank) + first.bytes + demand.bytes <= budget.size
    end
  end
  return true
end

-- Returns the threads for a part of a batch, and the bytes that it then holds. It gets its worker's share of the
-- cores, as far as memory goes. While nothing waits for memory, it also takes the cores that other tokens leave idle.
local function threads_for(job, bytes, budget)
  local bytes_per_thread = tonumber(get(job, 'thread_memory'))
  if not bytes_per_thread then return 1, bytes end
  bytes_per_thread = math.max(bytes_per_thread, 1)
  local spare_bytes = math.max(budget.size - get(job, 'memory'), 0)
  local threads = math.min(budget.batch_threads, 1 + math.floor(spare_bytes / bytes_per_thread))
  if threads >= budget.max_threads or call('ZCARD', WAITING_FOR_MEMORY) > 0 then return threads, bytes end

  local holdings = holdings_on(budget)
  local tokens = #holdings
  for kind in pairs(HANDLERS) do tokens = tokens + call('ZCARD', waiting_key(kind)) end
  local free_bytes = budget.size - bytes_held(holdings) - bytes
  local idle_cores = math.min(budget.max_threads, budget.cores / tokens) - threads
  local more = math.max(math.floor(math.min(idle_cores, free_bytes / bytes_per_thread)), 0)
  return threads + more, bytes + more * bytes_per_thread
end

-- Returns whether no known pool has so much memory.
local function never_fits(bytes, budget) return bytes > math.max(budget.size, largest_budget()) end

local function fits_now(demand, budget) return fits(demand, budget, holdings_on(budget), waiting_demands(budget)) end

local function hold(demand, budget)
  local holding = {machine = budget.machine, bytes = demand.bytes, rank = demand.rank, turn = demand.turn}
  call('HSET', MEMORY_HOLDINGS, demand.token, cjson.encode(holding))
end

local function wait_for_memory(demand) call('ZADD', WAITING_FOR_MEMORY, demand.rank, demand.token) end

-- Delivers the tokens that waited for memory and now fit this machine, and those that a worker is to fail.
local function deliver_those_that_fit(budget)
  local waiting, holdings = waiting_demands(budget), holdings_on(budget)
  local ready = {}  -- in reverse order of rank, as each is pushed at the front
  for _, demand in ipairs(waiting) do
    if not call('ZSCORE', waiting_key(kind_of(demand.token)), demand.token) then
      end_wait(demand.token)
    elseif never_fits(demand.bytes, budget) then
      table.insert(ready, 1, demand.token)
    elseif fits(demand, budget, holdings, waiting) then
      table.insert(ready, 1, demand.token)
      holdings[#holdings + 1] = demand
    end
  end
  for _, token in ipairs(ready) do
    if not is_delivered(token) then deliver(token, true) end
  end
end

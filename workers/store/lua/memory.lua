-- The memory of the workers' machines. A leased ticket holds its job's estimate against the budget of its
-- machine. A ticket that does not fit is parked: it still waits, but outside RQ's queue.

local PARKED_AT_A_LOOK = 100

-- The order in which tickets get memory: single jobs before batches, the front of a queue first, then by age.
local function rank_of(kind, score)
  return math.abs(score) + (score < 0 and 0 or 1e8) + (kind == 'ged' and 0 or 1e9)
end

local function memory_of(job, budget)
  -- The first release stored no estimate, and its jobs ran wherever they landed.
  local least = tonumber(get(job, 'memory')) or math.min(2000 * request_size(job), 2^31, budget.size)
  -- It holds the rest of what it may want as far as the budget goes, and then runs alone.
  local for_threads = (budget.batch_threads - 1) * (get(job, 'thread_memory') or 0)
  local wanted = least + (get(job, 'more_memory') or 0) + for_threads
  return math.max(least, math.min(wanted, budget.size))
end

local function holdings_on(budget)
  local all, own = call('HGETALL', HOLDINGS), {}
  for i = 1, #all, 2 do
    local holding = cjson.decode(all[i + 1])
    if holding.machine == budget.machine and call('ZSCORE', LEASES, all[i]) then own[#own + 1] = holding end
  end
  return own
end

local function held_after(holdings, rank)
  local total = 0
  for _, holding in ipairs(holdings) do
    if holding.rank > rank then total = total + holding.bytes end
  end
  return total
end

local function parked_tickets(budget)
  local entries, parked = call('ZRANGE', PARKED, 0, PARKED_AT_A_LOOK - 1, 'WITHSCORES'), {}
  for i = 1, #entries, 2 do
    local _, job = parse(entries[i])
    parked[#parked + 1] = {ticket = entries[i], rank = tonumber(entries[i + 1]), bytes = memory_of(job, budget)}
  end
  return parked
end

-- A ticket may pass the first parked one only if that will still fit once those before it have ended.
-- So small jobs go on beside a large one that waits, and cannot keep it waiting.
local function fits(wish, budget, holdings, parked)
  if held_after(holdings, 0) + wish.bytes > budget.size then return false end
  for _, first in ipairs(parked) do
    if first.ticket == wish.ticket or first.rank >= wish.rank then return true end
    if first.bytes <= budget.size then
      return held_after(holdings, first.rank) + first.bytes + wish.bytes <= budget.size
    end
  end
  return true
end

-- The threads for a part of a batch, and the bytes that it then holds. While nothing waits for memory, it also
-- takes the cores that other tickets leave idle.
local function threads_for(job, bytes, budget)
  local each = tonumber(get(job, 'thread_memory'))
  if not each then return 1, bytes end
  each = math.max(each, 1)
  local usual = math.min(budget.batch_threads, 1 + math.floor(math.max(budget.size - get(job, 'memory'), 0) / each))
  if usual >= budget.max_threads or call('ZCARD', PARKED) > 0 then return usual, bytes end
  local holdings = holdings_on(budget)
  local tickets = #holdings
  for kind in pairs(QUEUES) do tickets = tickets + call('ZCARD', waiting_key(kind)) end
  local free = budget.size - held_after(holdings, 0) - bytes
  local idle = math.min(budget.max_threads, budget.cores / tickets) - usual
  local more = math.max(math.floor(math.min(idle, free / each)), 0)
  return usual + more, bytes + more * each
end

local function never_fits(bytes, budget) return bytes > math.max(budget.size, largest_budget()) end

local function hold_or_park(wish, budget)
  if not fits(wish, budget, holdings_on(budget), parked_tickets(budget)) then
    call('ZADD', PARKED, wish.rank, wish.ticket)
    return false
  end
  call('HSET', HOLDINGS, wish.ticket, cjson.encode({machine = budget.machine, bytes = wish.bytes, rank = wish.rank}))
  return true
end

-- Delivers those that fit this machine now, and those that a worker is to fail.
local function unpark(budget)
  local parked, holdings, ready = parked_tickets(budget), holdings_on(budget), {}
  for _, wish in ipairs(parked) do
    if not call('ZSCORE', waiting_key(parse(wish.ticket)), wish.ticket) then
      end_wait(wish.ticket)
    elseif never_fits(wish.bytes, budget) then
      table.insert(ready, 1, wish.ticket)
    elseif fits(wish, budget, holdings, parked) then
      table.insert(ready, 1, wish.ticket)
      holdings[#holdings + 1] = wish
    end
  end
  for _, ticket in ipairs(ready) do
    if not is_delivered(ticket) then deliver(ticket, true) end
  end
end

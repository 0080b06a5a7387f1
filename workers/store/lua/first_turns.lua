-- Gives a small new job a short first turn, so that it does not wait behind long ones.
--
-- While no worker is idle, such a job's token moves to the spare workers' queue. A job that does not end in its turn
-- goes back to its place in line, with its result and all of its time. Jobs that already run are not interrupted.
-- A turn is {began, score, spent}: its start, and what the part goes back with. It is stored in the token's holding.

-- A turn has the shorter length if other jobs wait for theirs.
local MIN_TURN_SECONDS, MAX_TURN_SECONDS = 0.2, 1
-- A job's `growth` measures its graphs, or its pairs. One with more would spend its turn on reading them.
local MAX_TURN_GROWTH = 2 * 2^20
-- A turn that needs no more takes none of the memory budget. Half of this is an allowance that such a job hardly uses.
local MAX_UNCOUNTED_BYTES = 64 * 2^20
-- One offer drops at most so many tokens that can have no turn, which bounds its work.
local MAX_TURNS_EXAMINED = 100

-- Lets the waiting parts of a new or resumed job have a first turn, if the job is small.
local function await_first_turn(job)
  local growth = tonumber(get(job, 'growth'))
  if not growth or growth > MAX_TURN_GROWTH then return end
  set(job, 'first_turn', 1)
  for _, token in ipairs(tokens_of(job)) do
    if call('ZSCORE', waiting_key(kind_of(token)), token) then
      call('ZADD', NEW_BY_TIME, now, token)
      call('ZADD', NEW_BY_SIZE, growth, token)
    end
  end
end

-- Returns a waiting token's demand for a turn, or nil if that does not fit. A turn is too short for a long proof.
local function demand_for_turn(token, budget)
  local kind, job, part = parse(token)
  local score = call('ZSCORE', waiting_key(kind), token)
  local turn = {began = now, score = score, spent = get(job, 'spent:' .. part) or '0'}
  local demand = {token = token, rank = rank_of(kind, tonumber(score)), bytes = needed_memory(job, budget), turn = turn}
  if demand.bytes <= MAX_UNCOUNTED_BYTES then demand.bytes = 0 end
  if demand.bytes == 0 or fits_now(demand, budget) then return demand end
end

-- Returns the turn of a leased token, or nil if it may run to its end.
local function turn_of(token)
  local holding = call('HGET', MEMORY_HOLDINGS, token)
  return holding and cjson.decode(holding).turn or nil
end

local function is_turn_over(token)
  local turn = turn_of(token)
  if not turn then return false end
  local others_wait = call('EXISTS', NEW_BY_TIME) == 1 or not rq.is_empty(STOPPED_QUEUE)
  return now - turn.began >= (others_wait and MIN_TURN_SECONDS or MAX_TURN_SECONDS)
end

-- Requeues a token at the place that it had before its turn. A method may have to start again, so the turn's time
-- is not counted.
local function return_to_line(token, turn)
  local kind, job, part = parse(token)
  set(job, 'spent:' .. part, turn.spent)
  local successor = requeue(token)
  call('ZADD', waiting_key(kind), turn.score, successor)
  local later = call('ZRANGE', waiting_key(kind), '(' .. turn.score, '+inf', 'BYSCORE', 'LIMIT', 0, MAX_TURNS_EXAMINED)
  rq.move_before(queue_of(successor), successor, later)
end

local function are_all_workers_busy()
  local names = call('ZRANGE', WORKERS, now, '+inf', 'BYSCORE')
  for _, name in ipairs(names) do
    if rq.worker_job(name) == '' then return false end
  end
  return #names > 0
end

-- Returns the token whose turn is next: alternately the smallest and the newest. Nothing tells a hard job from an easy
-- one in advance, but an easy one that is behind many hard ones is usually one of the two.
local function next_for_turn()
  local turns = call('HGET', METRICS, 'first_turns') or 0
  if turns % 2 == 0 then return call('ZRANGE', NEW_BY_SIZE, 0, 0)[1] end
  return call('ZRANGE', NEW_BY_TIME, -1, -1)[1]
end

-- Moves one token to the spare workers' queue, if one can have its turn. Returns whether it did.
local function move_next_to_spares(budget)
  for _ = 1, MAX_TURNS_EXAMINED do
    local token = next_for_turn()
    if not token then break end
    forget_new(token)
    local _, job = parse(token)
    if get(job, 'first_turn') and is_delivered(token) and call('ZSCORE', waiting_key(kind_of(token)), token)
      and demand_for_turn(token, budget) then
      remove_from_queues(token)
      rq.enqueue(STOPPED_QUEUE, token, HANDLERS[kind_of(token)], args.date)
      count('first_turns')
      return true
    end
  end
  return false
end

-- Finds work for an idle spare worker. The verdict is `work` if its queue now has some.
function operations.offer_first_turn()
  if not rq.is_empty(STOPPED_QUEUE) then return {'work'} end
  local is_needed = call('EXISTS', NEW_BY_TIME) == 1 and are_all_workers_busy()
  return {is_needed and move_next_to_spares(args.budget) and 'work' or 'none'}
end

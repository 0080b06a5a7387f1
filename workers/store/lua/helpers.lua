-- Recruits helpers for a pair, and carries the messages between them and its coordinator.
--
-- The coordinator is the worker that holds the pair's one part, part 0. A job with the field `workers` has that many
-- less one places for helpers, numbered as parts from 1. A helper's token is of the kind HELPER. It has a lease like
-- any other, but it never keeps the job open, and is never queued again: the coordinator recruits anew.
--
-- A place has the fields `report:PART` and `reply:PART`. Each holds a message's number, a space, and its JSON. A
-- number never falls, so a write that is repeated or comes late changes nothing.

-- A token that has waited this long was not taken by an idle worker, so a helper makes way for it.
local MAX_WAIT_BESIDE_HELPERS = 0.05
-- Once one helper is leaving for a token, no other does for this many milliseconds.
local PREEMPTION_MILLISECONDS = 1000

local function number_of(message) return message and tonumber(string.match(message, '^%d+')) or 0 end

local function write_message(job, field, message)
  if number_of(message) > number_of(get(job, field)) then set(job, field, message) end
end

-- Returns the first waiting token of a pair, or else of a batch, and the seconds for which it has waited.
local function first_waiting()
  for _, kind in ipairs({PAIR, BATCH}) do
    local first = call('ZRANGE', waiting_key(kind), 0, 0, 'WITHSCORES')
    if first[1] then return first[1], now - math.abs(first[2]) end
  end
end

-- Returns whether the calling helper is to leave its worker to other work.
local function must_make_way()
  local token, waited = first_waiting()
  if not token or waited < MAX_WAIT_BESIDE_HELPERS then return false end
  return call('SET', PREEMPTION_PREFIX .. token, 1, 'NX', 'PX', PREEMPTION_MILLISECONDS) ~= false
end

-- Returns the number of workers that are idle, and that no work or token waits for.
local function count_unwanted_workers()
  if first_waiting() then return 0 end
  local idle = 0
  for _, name in ipairs(call('ZRANGE', WORKERS, now, '+inf', 'BYSCORE')) do
    if rq.worker_job(name) == '' then idle = idle + 1 end
  end
  return idle - call('ZCARD', waiting_key(HELPER))
end

-- Issues tokens for these free places, as far as workers are idle. A place whose helpers keep dying stays empty.
local function recruit(job, places)
  local left = count_unwanted_workers()
  for _, part in ipairs(places) do
    if left > 0 and tonumber(get(job, 'crashes:' .. part) or 0) < tonumber(get(job, 'max_attempts')) then
      issue(HELPER, job, part)
      left = left - 1
    end
  end
end

local function holds_lease(job) return get(job, 'status') and call('ZSCORE', LEASES, args.token) end

-- Runs the coordinator's exchange. It stores the replies, which ARGV has by token, and recruits if `args.recruit`.
-- After the verdict come three words for each helper: its token, `present` or `gone`, and any unanswered report.
function operations.coordinate()
  local _, job = parse(args.token)
  if not holds_lease(job) then return {'lost'} end
  for i = 3, #ARGV, 2 do
    local _, _, part = parse(ARGV[i])
    if get(job, 'ticket:' .. part) == ARGV[i] then write_message(job, 'reply:' .. part, ARGV[i + 1]) end
  end
  local words, free_places = {'go'}, {}
  for part = 1, helper_places(job) do
    local token = get(job, 'ticket:' .. part)
    if not token then
      free_places[#free_places + 1] = part
    elseif not call('ZSCORE', waiting_key(HELPER), token) then
      local is_present, report = call('ZSCORE', LEASES, token), get(job, 'report:' .. part)
      local is_unanswered = number_of(report) > number_of(get(job, 'reply:' .. part))
      words[#words + 1] = token
      words[#words + 1] = is_present and 'present' or 'gone'
      words[#words + 1] = is_unanswered and report or ''
      if not is_present then clear_helper_place(job, part) end
    end
  end
  if args.recruit and #free_places > 0 and not get(job, 'stop') then recruit(job, free_places) end
  return words
end

-- Runs a helper's exchange. It stores a report if ARGV has one. After the verdict come the number of the stored
-- report, and the reply to the report `args.number` if it is there.
function operations.report()
  local _, job, part = parse(args.token)
  if not holds_lease(job) then return {'lost', '0', ''} end
  if ARGV[4] then write_message(job, 'report:' .. part, ARGV[4]) end
  local reply = get(job, 'reply:' .. part)
  local verdict = get(job, 'stop') and 'stop' or must_make_way() and 'yield' or 'go'
  return {verdict, integer(number_of(get(job, 'report:' .. part))), number_of(reply) == args.number and reply or ''}
end

-- Issues, delivers and revokes fencing tokens.
--
-- A job has one or more parts. Each open part has exactly one token, `kind-job-part-serial`, which is either
-- waiting or leased, and stands in the job's field `ticket:PART`. Only a leased token may write. A part that is taken
-- from a worker gets a new token, which fences off a worker that stalls and wakes up.
--
-- A waiting token is also the id of an RQ job, which is written and deleted in the same run as the token.

-- Returns the token's kind, job and part.
local function parse(token) return string.match(token, '^(%w+)-(%w+)-(%d+)-%d+$') end

local function kind_of(token)
  local kind = parse(token)
  return kind
end

-- Returns the token's queue. A stopped pair needs a worker only for a moment, so it goes to the spare workers'.
local function queue_of(token)
  local kind, job = parse(token)
  if kind == PAIR and get(job, 'stop') then return STOPPED_QUEUE end
  return QUEUE_OF_KIND[kind]
end

-- Puts a token in RQ's queue. Doing so twice is harmless, as only one claim of it succeeds.
local function deliver(token, at_front)
  rq.enqueue(queue_of(token), token, HANDLERS[kind_of(token)], args.date, at_front)
end

local function is_delivered(token)
  return rq.is_in_queue(STOPPED_QUEUE, token) or rq.is_in_queue(QUEUE_OF_KIND[kind_of(token)], token)
end

local function remove_from_queues(token)
  rq.remove_from_queue(QUEUE_OF_KIND[kind_of(token)], token)
  rq.remove_from_queue(STOPPED_QUEUE, token)
end

-- Removes a token from those that wait for a first turn.
local function forget_new(token)
  call('ZREM', NEW_BY_TIME, token)
  call('ZREM', NEW_BY_SIZE, token)
end

-- Removes a token from those that wait. Returns whether it was among them.
local function end_wait(token)
  rq.delete_job(token)
  forget_new(token)
  call('ZREM', WAITING_FOR_MEMORY, token)
  return call('ZREM', waiting_key(kind_of(token)), token) == 1
end

-- Ends a token's lease and frees its memory. Returns whether it was leased.
local function end_lease(token)
  rq.delete_job(token)  -- A worker of the first release leaves it until now.
  call('HDEL', MEMORY_HOLDINGS, token)
  return call('ZREM', LEASES, token) == 1
end

-- Gives a part a new waiting token, delivers it, and returns it.
local function issue(kind, job, part, at_front)
  local token = kind .. '-' .. job .. '-' .. part .. '-' .. add(job, 'serial', 1)
  set(job, 'ticket:' .. part, token)
  -- The score is the time of issue, negated at the front, so that scores follow the queue's order.
  call('ZADD', waiting_key(kind), at_front and -now or now, token)
  deliver(token, at_front)
  return token
end

-- Queues all parts of a job that is new or resumed.
local function open_parts(job, at_front)
  local kind, parts = get(job, 'kind'), tonumber(get(job, 'parts'))
  set(job, 'open', parts)
  set_status(job, 'queued')
  reserve_bytes(job)
  for step = 0, parts - 1 do
    -- Pushing at the front reverses the order, so the last part goes first.
    local part = at_front and parts - 1 - step or step
    call('HDEL', job_key(job), 'crashes:' .. part)
    issue(kind, job, part, at_front)
  end
  if parts == 0 then finish(job, 'finished', 'done') end
end

-- Returns the latest token of each of the job's parts.
local function tokens_of(job)
  local tokens = {}
  for part = 0, get(job, 'parts') - 1 do
    local token = get(job, 'ticket:' .. part)
    if token then tokens[#tokens + 1] = token end
  end
  return tokens
end

local function helper_places(job) return (get(job, 'workers') or 1) - 1 end

local function clear_helper_place(job, part)
  call('HDEL', job_key(job), 'ticket:' .. part, 'spent:' .. part, 'report:' .. part, 'reply:' .. part)
end

-- Revokes the tokens of a pair's helpers, whose loans are of no use to any other coordinator. See `helpers.lua`.
local function dismiss_helpers(job)
  for part = 1, helper_places(job) do
    local token = get(job, 'ticket:' .. part)
    if token and end_wait(token) then remove_from_queues(token) elseif token then end_lease(token) end
    clear_helper_place(job, part)
    call('HDEL', job_key(job), 'crashes:' .. part)
  end
end

-- Revokes the job's waiting tokens, and its leased ones too if asked. Returns how many parts stay open.
local function withdraw(job, leased_too)
  dismiss_helpers(job)
  local revoked = 0
  for _, token in ipairs(tokens_of(job)) do
    if end_wait(token) then
      remove_from_queues(token)
      revoked = revoked + 1
    elseif leased_too and end_lease(token) then
      revoked = revoked + 1
    end
  end
  return add(job, 'open', 0 - revoked)  -- `-revoked` could be -0, which the broker takes for no integer.
end

-- Ends the whole job as failed, with a problem document.
local function fail(job, problem)
  withdraw(job, true)
  set(job, 'error', problem)
  finish(job, 'failed', 'failed')
end

-- Replaces a leased token by a waiting one, and returns that.
local function requeue(token, at_front)
  local kind, job, part = parse(token)
  end_lease(token)
  dismiss_helpers(job)
  if get(job, 'open') == '1' then set_status(job, 'queued') end
  return issue(kind, job, part, at_front)
end

-- Takes a token from a worker that is gone. Returns the new one, unless the job has used up its attempts.
local function recover(token, cause, to_blame)
  local kind, job, part = parse(token)
  if not end_lease(token) or not get(job, 'status') then return end
  if to_blame then count('lost ' .. kind) end
  local crashes = to_blame and add(job, 'crashes:' .. part, 1) or 0
  if kind == HELPER then return end
  if crashes < tonumber(get(job, 'max_attempts')) then return requeue(token, true) end
  local detail = 'The job lost its worker ' .. crashes .. ' times. The last one ' .. cause .. '.'
  fail(job, cjson.encode({type = 'about:blank', title = 'Internal Server Error', status = 500, detail = detail}))
end

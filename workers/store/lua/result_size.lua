-- Limits the result size of a search of a collection. It may find anything from nothing to all, so few bytes are
-- reserved for it. What it stores is counted instead, against the job's `max_search_bytes` and `max_stored_bytes`.

local ADVICE = ' What it found until then is kept. Give a lower `threshold`, a `k`, or fewer queries.'

-- Adds the records and maps in ARGV to the job's result size. Returns that, or nil if there is nothing to count.
-- Call it before the fields are written: a chunk is written again as it grows, and only its growth counts.
local function count_result_size(job)
  if not ARGV[3] or not get(job, 'max_search_bytes') then return end
  local more = 0
  for i = 3, #ARGV, 2 do
    local field, value = ARGV[i], ARGV[i + 1]
    if string.find(field, '^records:') or string.find(field, '^maps:') then
      more = more + #value - call('HSTRLEN', job_key(job), field)
    end
  end
  return add(job, 'found_bytes', more)
end

local function limit_problem(status, title, detail, limit)
  detail = detail .. ' (' .. limit .. ').' .. ADVICE
  return cjson.encode({type = 'about:blank', title = title, status = status, detail = detail, limit = limit})
end

local function broker_full_problem(limit)
  return limit_problem(429, 'Too Many Requests', 'The search found more than the broker has room for', limit)
end

-- Returns the problem document of a search that may not go on with a result of this size, or nil.
local function result_size_problem(job, bytes)
  local limit = get(job, 'max_search_bytes')
  if bytes > tonumber(limit) then
    local detail = 'The search found more than the ' .. limit .. ' bytes that its result may take'
    return limit_problem(422, 'Unprocessable Entity', detail, 'ANYGED_MAX_SEARCH_BYTES')
  end
  if bytes <= tonumber(get(job, 'growth')) then return end
  local used, maxmemory = broker_memory()
  local reserved_for_others = reserved_bytes() - (get(job, 'promised') or 0)
  if used + reserved_for_others >= tonumber(get(job, 'max_stored_bytes')) then
    return broker_full_problem('ANYGED_MAX_STORED_BYTES')
  end
  if maxmemory > 0 and used + reserved_bytes() > USABLE_SHARE * maxmemory then
    return broker_full_problem('maxmemory')
  end
end

-- A search of a collection is promised little room, as it may find anything from nothing to all. So what it
-- stores is counted, against the `max_search_bytes` and `max_stored_bytes` that came with it.

local ADVICE = ' What it found until then is kept. Give a lower `threshold`, a `k`, or fewer queries.'

-- Call it before the fields are written. A chunk of records is written again as it grows.
local function count_findings(job)
  if not ARGV[3] or not get(job, 'max_search_bytes') then return end
  local more = 0
  for i = 3, #ARGV, 2 do
    if string.find(ARGV[i], '^records:') or string.find(ARGV[i], '^maps:') then
      more = more + #ARGV[i + 1] - call('HSTRLEN', job_key(job), ARGV[i])
    end
  end
  return add(job, 'found_bytes', more)
end

local function problem_of(status, title, detail, limit)
  detail = detail .. ' (' .. limit .. ').' .. ADVICE
  return cjson.encode({type = 'about:blank', title = title, status = status, detail = detail, limit = limit})
end

-- The problem document of a search that may not go on with so many bytes, or nil.
local function excess_of(job, bytes)
  local limit = get(job, 'max_search_bytes')
  if bytes > tonumber(limit) then
    local detail = 'The search found more than the ' .. limit .. ' bytes that its result may take'
    return problem_of(422, 'Unprocessable Entity', detail, 'ANYGED_MAX_SEARCH_BYTES')
  end
  if bytes <= tonumber(get(job, 'growth')) then return end
  local used, most = broker_memory()
  local passed = used >= tonumber(get(job, 'max_stored_bytes')) and 'ANYGED_MAX_STORED_BYTES'
    or most > 0 and used + (call('GET', PROMISED) or 0) > USABLE_SHARE * most and 'maxmemory'
  return passed and problem_of(429, 'Too Many Requests', 'The search found more than the broker has room for', passed)
end

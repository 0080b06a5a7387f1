-- A batch pins the collections that it reads. A deleted collection stays until its last pin has expired.
-- A pin's score is the time at which its batch expires, which is infinite while that is open.

local function collection_key(id) return 'anyged:collection:' .. id end
local function pins_key(id) return 'anyged:pins:' .. id end
local function is_kept(id) return call('ZSCORE', COLLECTIONS, id) end

-- Each is a collection's id, a number of its parts, and the mark of the last of those.
local function versions_in(text) return text and cjson.decode(text) or {} end

-- The broker itself then frees it, whether or not any process of the service runs.
local function expire_with_pins(id)
  local last = call('ZRANGE', pins_key(id), -1, -1, 'WITHSCORES')
  if last[2] == 'inf' then return end
  local milliseconds = whole(math.max(math.ceil(1000 * ((last[2] or 0) - now)), 0))
  call('PEXPIRE', collection_key(id), milliseconds)
  call('PEXPIRE', pins_key(id), milliseconds)
end

-- The field of the request whose collection is no longer as the API saw it, if any.
local function lost_collection(versions)
  for field, version in pairs(versions_in(versions)) do
    local id, parts, mark = unpack(version)
    if not is_kept(id) or call('HGET', collection_key(id), 'part:' .. parts - 1) ~= mark then return field end
  end
end

local function pin(versions, job, until_when)
  for _, version in pairs(versions_in(versions)) do
    local id = version[1]
    call('ZADD', pins_key(id), until_when, job)
    for _, expired in ipairs(call('ZRANGE', pins_key(id), '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)) do
      call('ZREM', pins_key(id), expired)
    end
    if not is_kept(id) then expire_with_pins(id) end
  end
end

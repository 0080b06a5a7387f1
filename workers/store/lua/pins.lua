-- Keeps a collection for the batches that read it. Each such batch pins it, and a deleted collection stays until
-- its last pin has expired. A pin's score is the time at which its batch expires: infinite while the batch is open.

-- Bounds the work of one run, as the broker serves nobody else meanwhile.
local MAX_PINS_REMOVED = 100

-- Returns whether the collection exists and has not been deleted.
local function is_kept(id) return call('ZSCORE', COLLECTIONS, id) ~= false end

-- Decodes a job's field `collections`, which may be absent. It maps a field of the request to a version: a
-- collection's id, its number of parts, and the id of the last part.
local function versions_in(text) return text and cjson.decode(text) or {} end

-- Lets a deleted collection expire with its last pin. The broker then frees it, even if the service is down.
local function expire_with_pins(id)
  local last_expiry = call('ZRANGE', pins_key(id), -1, -1, 'WITHSCORES')[2]
  if last_expiry == 'inf' then return end
  local milliseconds = integer(math.max(math.ceil(1000 * ((last_expiry or 0) - now)), 0))
  call('PEXPIRE', collection_key(id), milliseconds)
  call('PEXPIRE', pins_key(id), milliseconds)
end

-- Returns the field of the request whose collection is no longer as the API saw it, or nil.
local function lost_collection(versions)
  for field, version in pairs(versions_in(versions)) do
    local id, parts, last_part_id = unpack(version)
    if not is_kept(id) or call('HGET', collection_key(id), 'part:' .. (parts - 1)) ~= last_part_id then
      return field
    end
  end
end

-- Sets the time until which a job pins its collections, and removes pins that have expired.
local function pin(versions, job, expiry)
  for _, version in pairs(versions_in(versions)) do
    local id = version[1]
    call('ZADD', pins_key(id), expiry, job)
    for _, expired in ipairs(call('ZRANGE', pins_key(id), '-inf', now, 'BYSCORE', 'LIMIT', 0, MAX_PINS_REMOVED)) do
      call('ZREM', pins_key(id), expired)
    end
    if not is_kept(id) then expire_with_pins(id) end
  end
end

-- Defines the API's operations on a kept collection. `collections.py` describes its hash.

-- Returns the verdict with the collection's id, name and size.
local function summary(verdict, id)
  local key = collection_key(id)
  return {verdict, id, call('HGET', key, 'name'), call('HGET', key, 'size')}
end

-- Returns the verdict if `args.part` cannot be added to the collection at `key`, or nil. An empty one has no part.
local function part_refusal(key)
  local function stored_number(field) return tonumber(call('HGET', key, field) or 0) end
  local part = args.part
  if part then
    local format, size, bytes = stored_number('format'), stored_number('size'), stored_number('bytes')
    if format > args.format then return {'newer', integer(format)} end
    if size > 0 and call('HGET', key, 'direction') ~= part.direction then return {'direction'} end
    if size + part.size > args.limits.graphs then return {'graphs', integer(size + part.size)} end
    if bytes + part.bytes > args.limits.bytes then return {'bytes', integer(bytes + part.bytes)} end
  end
  local limit = exceeded_limit(args.bytes)
  if limit then return {limit} end
end

-- Writes the fields of ARGV, which hold the part's pieces, and makes `args.part` the collection's last.
local function add_part(key)
  write_fields(key)
  local part = args.part
  if not part then return end
  local number = call('HINCRBY', key, 'parts', 1) - 1
  call('HSET', key, 'part:' .. number, part.id, 'mark', part.id, 'direction', part.direction)
  call('HINCRBY', key, 'size', part.size)
  call('HINCRBY', key, 'bytes', part.bytes)
end

function operations.create_collection()
  local earlier = args.idempotency and call('GET', args.idempotency)
  if earlier and is_kept(earlier) then
    return summary(call('HGET', collection_key(earlier), 'digest') == args.digest and 'repeat' or 'mismatch', earlier)
  end
  if call('ZCARD', COLLECTIONS) >= args.limits.collections then
    return {'collections', integer(args.limits.collections)}
  end
  local key = collection_key(args.id)
  local refused = part_refusal(key)
  if refused then return refused end
  call('HSET', key, 'format', args.format, 'size', 0, 'parts', 0)
  add_part(key)
  call('ZADD', COLLECTIONS, now, args.id)
  if args.idempotency then
    call('SET', args.idempotency, args.id)
    call('HSET', key, 'idempotency', args.idempotency, 'digest', args.digest)
  end
  return summary('done', args.id)
end

-- Adds a part. Its idempotency key becomes a field of the collection, so that the two are deleted together.
function operations.append_to_collection()
  if not is_kept(args.id) then return {'missing'} end
  local key = collection_key(args.id)
  local earlier = args.idempotency and call('HGET', key, args.idempotency)
  if earlier then return summary(earlier == args.digest and 'repeat' or 'mismatch', args.id) end
  local refused = part_refusal(key)
  if refused then return refused end
  add_part(key)
  if args.idempotency then call('HSET', key, args.idempotency, args.digest) end
  return summary('done', args.id)
end

-- Lists a deleted collection for the metrics if batches still pin it, and forgets those that have been freed.
local function note_deleted(id)
  call('ZADD', DELETED_COLLECTIONS, now, id)
  for _, deleted in ipairs(call('ZRANGE', DELETED_COLLECTIONS, 0, -1)) do
    if call('EXISTS', collection_key(deleted)) == 0 then call('ZREM', DELETED_COLLECTIONS, deleted) end
  end
end

-- Unlists a collection. Its hash expires with its last pin.
function operations.delete_collection()
  local id = args.id
  if call('ZREM', COLLECTIONS, id) == 0 then return {'missing'} end
  local key = collection_key(id)
  local idempotency = call('HGET', key, 'idempotency')
  if idempotency then call('UNLINK', idempotency) end
  call('HSET', key, 'deleted', 1)
  -- A worker of the first release knows no pins, so a batch that it ended leaves an infinite one.
  for _, job in ipairs(call('ZRANGE', pins_key(id), '+inf', '+inf', 'BYSCORE')) do
    if not get(job, 'status') then call('ZREM', pins_key(id), job) end
  end
  expire_with_pins(id)
  note_deleted(id)
  return {'done'}
end

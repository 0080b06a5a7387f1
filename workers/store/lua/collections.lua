-- What the API asks of a kept collection. `collection_store.py` describes its hash.

local function summary(verdict, id)
  local key = collection_key(id)
  return {verdict, id, call('HGET', key, 'name'), call('HGET', key, 'size')}
end

-- The verdict for a part that cannot follow those that are there, or nil.
local function part_refusal(key)
  local function held(field) return call('HGET', key, field) or 0 end
  local part = args.part
  if part then
    if held('format') + 0 > args.format then return {'newer', held('format')} end
    if held('size') + 0 > 0 and held('direction') ~= part.direction then return {'direction'} end
    if held('size') + part.size > args.most.graphs then return {'graphs', whole(held('size') + part.size)} end
    if held('bytes') + part.bytes > args.most.bytes then return {'bytes', whole(held('bytes') + part.bytes)} end
  end
  -- Unlike a job it never expires, so it must not be what takes the broker past its limit.
  local limit = lack_of_room(args.bytes) or broker_memory() + args.bytes > args.max_stored_bytes and 'max_stored_bytes'
  return limit and {limit}
end

local function add_part(key)
  if ARGV[3] then call('HSET', key, unpack(ARGV, 3)) end
  local part = args.part
  if not part then return end
  local number = call('HINCRBY', key, 'parts', 1) - 1
  call('HSET', key, 'part:' .. number, part.mark, 'mark', part.mark, 'direction', part.direction)
  call('HINCRBY', key, 'size', part.size)
  call('HINCRBY', key, 'bytes', part.bytes)
end

function operations.create_collection()
  local earlier = args.idempotency and call('GET', args.idempotency)
  if earlier and is_kept(earlier) then
    return summary(call('HGET', collection_key(earlier), 'digest') == args.digest and 'repeat' or 'mismatch', earlier)
  end
  if call('ZCARD', COLLECTIONS) >= args.most.collections then return {'collections', whole(args.most.collections)} end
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

function operations.delete_collection()
  local id = args.id
  if call('ZREM', COLLECTIONS, id) == 0 then return {'missing'} end
  local key = collection_key(id)
  local idempotency = call('HGET', key, 'idempotency')
  if idempotency then call('UNLINK', idempotency) end
  call('HSET', key, 'deleted', 1)
  -- Left by a worker of the first release, which knows no pins.
  for _, job in ipairs(call('ZRANGE', pins_key(id), '+inf', '+inf', 'BYSCORE')) do
    if not get(job, 'status') then call('ZREM', pins_key(id), job) end
  end
  expire_with_pins(id)
  return {'done'}
end

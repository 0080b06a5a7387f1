-- Whether the broker can take more. Whatever is to be stored for a client passes `lack_of_room` first.

-- Of `maxmemory`. The rest is for the broker's buffers, and for estimates that fall short.
local USABLE_SHARE = 0.8

-- The bytes in use, and the broker's own limit or 0. Managed brokers often deny INFO.
local function broker_memory()
  local info = redis.acl_check_cmd('info', 'memory') and redis.pcall('INFO', 'memory')
  if type(info) == 'string' then
    return tonumber(string.match(info, 'used_memory:(%d+)')), tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)
  end
  local stats = redis.pcall('MEMORY', 'STATS')
  for i = 1, #stats, 2 do
    if stats[i] == 'total.allocated' then return stats[i + 1], 0 end
  end
  error(redis.error_reply('NOPERM its user lacks +info, and +memory|stats which would also do'))
end

-- The name of the limit that `bytes` more would pass, if any. It writes nothing.
local function lack_of_room(bytes)
  if args.out_of_memory then return 'maxmemory' end
  local wanted, used, most = (call('GET', PROMISED) or 0) + bytes, broker_memory()
  if args.disk_room and wanted > args.disk_room then return 'disk' end
  if most > 0 and bytes > USABLE_SHARE * most then return 'never_stored' end
  if most > 0 and used + wanted > USABLE_SHARE * most then return 'maxmemory' end
  if used >= args.max_stored_bytes then return 'max_stored_bytes' end
end

-- The verdict for a job that cannot be queued, or nil.
local function refusal(kind, bytes, memory)
  local budget = largest_budget()
  if budget > 0 and memory > budget then return {'never_fits', whole(memory), whole(budget)} end
  local limit = call('ZCARD', waiting_key(kind)) >= args.max_queue and 'max_queue' or lack_of_room(bytes)
  return limit and {limit}
end

-- The verdict for a small job, then the workers that are ready, and what those that are not yet are doing.
function operations.check()
  local refused = refusal('ged', args.bytes, 0)
  local workers = call('ZCOUNT', WORKERS, now, '+inf')
  return {refused and refused[1] or 'done', whole(workers), call('GET', 'anyged:starting') or ''}
end

-- Fails where any write would.
function operations.probe() return {} end

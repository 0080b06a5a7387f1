-- Decides whether the broker can take more. All that is stored for a client passes `exceeded_limit` first.

-- The share of `maxmemory` that jobs may fill. The rest is for the broker's buffers, and for estimates that fall short.
local USABLE_SHARE = 0.8

-- Returns the bytes in use, and the broker's `maxmemory` or 0. Managed brokers often deny INFO.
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

local function reserved_bytes() return tonumber(call('GET', RESERVED_BYTES) or 0) end

-- Returns the name of the limit that storing `bytes` more would exceed, or nil. It writes nothing.
local function exceeded_limit(bytes)
  if args.out_of_memory then return 'maxmemory' end
  local wanted = reserved_bytes() + bytes
  local used, maxmemory = broker_memory()
  if args.free_disk_bytes and wanted > args.free_disk_bytes then return 'disk' end
  if maxmemory > 0 and bytes > USABLE_SHARE * maxmemory then return 'never_stored' end
  if maxmemory > 0 and used + wanted > USABLE_SHARE * maxmemory then return 'maxmemory' end
  if used + wanted > args.max_stored_bytes then return 'max_stored_bytes' end
end

-- Returns the verdict for a job that cannot be queued, or nil. It takes `bytes` of the broker and `memory` of a worker.
local function job_refusal(kind, bytes, memory)
  local budget = largest_budget()
  if budget > 0 and memory > budget then return {'never_fits', integer(memory), integer(budget)} end
  if call('ZCARD', waiting_key(kind)) >= args.max_queue then return {'max_queue'} end
  local limit = exceeded_limit(bytes)
  if limit then return {limit} end
end

-- Returns the verdict for a small job, the number of live workers, and what a starting pool is doing.
function operations.check()
  local refused = job_refusal(PAIR, args.bytes, 0)
  local workers = call('ZCOUNT', WORKERS, now, '+inf')
  return {refused and refused[1] or 'done', integer(workers), call('GET', STARTING) or ''}
end

-- Does nothing, but fails where any write would.
function operations.probe() return {} end

-- Checks that the operation can run to its end, and runs it.
--
-- A broker does not undo the writes of a script that fails. So all that could make it fail is ruled out before
-- the first write: a full, read-only or failing broker by the flags in the script's first line, and here a missing
-- permission or another program's key.

-- Returns the ACL rules that the broker's user lacks for these commands, or nil.
local function missing_permissions(commands)
  local missing = {}
  for _, command in ipairs(commands) do
    if not redis.acl_check_cmd(unpack(command)) then missing[#missing + 1] = '+' .. command[1] end
  end
  -- If the keys are denied, then all commands on keys seem to be denied.
  if redis.acl_check_cmd('exists', KEY_PATTERN) then
    if not redis.acl_check_cmd('exists', RQ_KEY_PATTERN) then return '~' .. RQ_KEY_PATTERN end
  elseif #missing > #commands / 2 then
    return '~' .. KEY_PATTERN .. ' ~' .. RQ_KEY_PATTERN .. ', or most commands'
  end
  if #missing > 0 then return table.concat(missing, ' ') end
end

-- Describes a key of ours or RQ's that holds another type than it should, or returns nil.
local function key_of_wrong_type()
  local types = {
    [LEASES] = 'zset', [WAITING_FOR_MEMORY] = 'zset', [WORKERS] = 'zset', [MEMORY_BUDGETS] = 'zset',
    [COLLECTIONS] = 'zset', [DELETED_COLLECTIONS] = 'zset',
    [NOTIFICATIONS] = 'stream', [METRICS] = 'hash', [MEMORY_HOLDINGS] = 'hash',
    [RESERVED_BYTES] = 'string', [NEW_BY_TIME] = 'zset', [NEW_BY_SIZE] = 'zset',
  }
  for kind in pairs(HANDLERS) do types[waiting_key(kind)] = 'zset' end
  for key, expected in pairs(rq.key_types(ALL_QUEUES)) do types[key] = expected end
  for key, expected in pairs(types) do
    local found = call('TYPE', key).ok
    if found ~= 'none' and found ~= expected then return key .. ' holds a ' .. found .. ', not a ' .. expected end
  end
end

local missing = missing_permissions(SCRIPT_COMMANDS)
if not missing and ARGV[1] == 'check' then missing = missing_permissions(args.commands) end
if missing then return redis.error_reply('NOPERM its user lacks ' .. missing) end

-- Work that was admitted has passed this check already.
if args.is_admission then
  local wrong = key_of_wrong_type()
  if wrong then return redis.error_reply('WRONGTYPE the key ' .. wrong .. ': another program uses this database') end
end

local clock = call('TIME')
now = clock[1] + clock[2] / 1e6
return operations[ARGV[1]]()

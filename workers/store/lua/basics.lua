-- Every change to the store is one run of one script, which `script.py` joins from the files of this folder.
-- ARGV: the operation's name, its arguments as JSON, then field/value pairs to write to the hash of its subject.
--
-- A broker does not undo the writes of a script that fails. So all that could fail one is ruled out before
-- the first write: by the flags in its first line for a full, read-only or failing broker, and here for a
-- missing permission or a stranger's key.

local call = redis.call
local args = cjson.decode(ARGV[2])
local operations = {}

local LEASES, PARKED, METRICS, DOORBELL = 'anyged:leases', 'anyged:parked', 'anyged:metrics', 'anyged:doorbell'
local WORKERS, BUDGETS, HOLDINGS = 'anyged:workers', 'anyged:budgets', 'anyged:holdings'
local PROMISED, RQ_QUEUES, RQ_WORKERS = 'anyged:promised', 'rq:queues', 'rq:workers'
local COLLECTIONS = 'anyged:collections'

local function waiting_key(kind) return 'anyged:waiting:' .. kind end

local function missing_permissions(commands)
  local missing = {}
  for _, command in ipairs(commands) do
    if not redis.acl_check_cmd(unpack(command)) then missing[#missing + 1] = '+' .. command[1] end
  end
  -- Where the keys are denied, all commands seem to be.
  if redis.acl_check_cmd('exists', 'anyged:*') then
    if not redis.acl_check_cmd('exists', 'rq:*') then return '~rq:*' end
  elseif #missing > #commands / 2 then
    return '~anyged:* ~rq:*, or most commands'
  end
  return missing[1] and table.concat(missing, ' ')
end

local function foreign_key()
  local types = {
    [LEASES] = 'zset', [PARKED] = 'zset', [WORKERS] = 'zset', [BUDGETS] = 'zset', [DOORBELL] = 'stream',
    [METRICS] = 'hash', [HOLDINGS] = 'hash', [PROMISED] = 'string', [RQ_QUEUES] = 'set', [RQ_WORKERS] = 'set',
    [STOPPED_QUEUE.key] = 'list', [COLLECTIONS] = 'zset',
  }
  for kind, queue in pairs(QUEUES) do types[waiting_key(kind)], types[queue.key] = 'zset', 'list' end
  for key, expected in pairs(types) do
    local found = call('TYPE', key).ok
    if found ~= 'none' and found ~= expected then return key .. ' holds a ' .. found .. ', not a ' .. expected end
  end
end

local missing = missing_permissions(SCRIPT_COMMANDS)
if not missing and ARGV[1] == 'check' then missing = missing_permissions(args.commands) end
if missing then return redis.error_reply('NOPERM its user lacks ' .. missing) end
-- Work that was admitted has been past this.
local foreign = args.is_admission and foreign_key()
if foreign then return redis.error_reply('WRONGTYPE the key ' .. foreign .. ': another program uses this database') end

local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

-- Without an exponent, as the broker wants its integers.
local function whole(number) return string.format('%d', number) end

local function count(name) call('HINCRBY', METRICS, name, 1) end

-- Bucket b counts the times up to 2^b milliseconds.
local function observe(name, kind, seconds)
  count(name .. ' ' .. kind .. ' ' .. math.ceil(math.log(math.max(seconds * 1000, 1)) / math.log(2)))
  call('HINCRBYFLOAT', METRICS, name .. ' ' .. kind .. ' sum', string.format('%.6f', math.max(seconds, 0)))
end

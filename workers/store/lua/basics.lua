-- Defines what all files of the script share. `script.py` joins the files, after the constants that it gives them
-- and `rq_adapter.lua`. The script starts at `main.lua`.
--
-- ARGV holds the operation's name, its arguments as JSON, and then field/value pairs to write to the hash of its
-- job, collection or worker. An operation returns a list of strings, of which the first is usually a verdict.

local call = redis.call
local args = cjson.decode(ARGV[2])
local operations = {}
local now  -- seconds on the broker's clock, set by `main.lua`

local function job_key(job) return JOB_PREFIX .. job end
local function events_key(job) return EVENTS_PREFIX .. job end
local function waiting_key(kind) return WAITING_PREFIX .. kind end
local function collection_key(id) return COLLECTION_PREFIX .. id end
local function pins_key(id) return PINS_PREFIX .. id end

-- Formats a number without an exponent, as the broker wants its integers.
local function integer(number) return string.format('%d', number) end

-- Writes the field/value pairs of ARGV to a hash.
local function write_fields(key)
  if ARGV[3] then call('HSET', key, unpack(ARGV, 3)) end
end

-- Counts the metrics that `metrics.py` reads. A field's name is the metric's and its labels, joined by spaces.

local function count(name) call('HINCRBY', METRICS, name, 1) end

-- Adds a duration to a histogram, whose bucket b counts the times up to 2^b milliseconds.
local function observe(name, kind, seconds)
  local bucket = math.ceil(math.log(math.max(seconds * 1000, 1)) / math.log(2))
  count(name .. ' ' .. kind .. ' ' .. bucket)
  call('HINCRBYFLOAT', METRICS, name .. ' ' .. kind .. ' sum', string.format('%.6f', math.max(seconds, 0)))
end

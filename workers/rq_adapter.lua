-- Reads and writes RQ's records from the store's script. `rq_adapter.py` says why, and gives the RQ_* key names.
-- A queue is given by its name.

local rq = {}

local function rq_queue_key(queue) return RQ_QUEUE_PREFIX .. queue end
local function rq_job_key(id) return RQ_JOB_PREFIX .. id end
local function rq_worker_key(name) return RQ_WORKER_PREFIX .. name end

-- Returns the type of each of RQ's keys whose name is fixed.
function rq.key_types(queues)
  local types = {[RQ_QUEUES] = 'set', [RQ_WORKERS] = 'set'}
  for _, queue in ipairs(queues) do types[rq_queue_key(queue)] = 'list' end
  return types
end

-- Writes a job that calls the function at `path`, with no arguments and no timeout, and pushes its id on the queue.
-- `date` comes from `rq_timestamp`.
function rq.enqueue(queue, id, path, date, at_front)
  redis.call(
    'HSET', rq_job_key(id), 'data', '["' .. path .. '",null,[],{}]', 'description', path .. '()',
    'origin', queue, 'status', 'queued', 'timeout', -1, 'created_at', date, 'enqueued_at', date
  )
  redis.call('SADD', RQ_QUEUES, rq_queue_key(queue))
  redis.call(at_front and 'LPUSH' or 'RPUSH', rq_queue_key(queue), id)
end

function rq.is_in_queue(queue, id) return redis.call('LPOS', rq_queue_key(queue), id) ~= false end

function rq.remove_from_queue(queue, id) redis.call('LREM', rq_queue_key(queue), 0, id) end

function rq.is_empty(queue) return redis.call('EXISTS', rq_queue_key(queue)) == 0 end

-- Moves the last id of a queue before the first of `others` that is in it. The ACL of earlier releases lacks LINSERT,
-- and then the id stays last.
function rq.move_before(queue, id, others)
  local key = rq_queue_key(queue)
  if not redis.acl_check_cmd('linsert', key, 'BEFORE', id, id) then return end
  for _, other in ipairs(others) do
    if redis.call('LINSERT', key, 'BEFORE', other, id) > 0 then return redis.call('LREM', key, -1, id) end
  end
end

-- Deletes a job's hash, but not its id in a queue.
function rq.delete_job(id) redis.call('UNLINK', rq_job_key(id)) end

-- Runs SADD or SREM on the set of all workers, and on the set of each queue's workers.
local function update_rq_worker_sets(command, name, queues)
  redis.call(command, RQ_WORKERS, rq_worker_key(name))
  for _, queue in ipairs(queues) do redis.call(command, RQ_WORKERS .. ':' .. queue, rq_worker_key(name)) end
end

-- Writes a worker's hash and lists the worker. The last arguments are the fields and values of `RqWorker.record`.
function rq.register_worker(name, queues, ...)
  redis.call('HSET', rq_worker_key(name), ...)
  update_rq_worker_sets('SADD', name, queues)
end

function rq.unregister_worker(name, queues)
  redis.call('UNLINK', rq_worker_key(name))
  update_rq_worker_sets('SREM', name, queues)
end

function rq.expire_worker(name, milliseconds) redis.call('PEXPIRE', rq_worker_key(name), milliseconds) end

-- Shows a worker as busy with a job, or as idle if `id` is nil. The field `ticket` is ours, and RQ ignores it.
function rq.set_worker_job(name, id)
  redis.call('HSET', rq_worker_key(name), 'ticket', id or '', 'state', id and 'busy' or 'idle')
end

-- Returns the id that `set_worker_job` stored: empty for an idle worker, and false for an unknown one.
function rq.worker_job(name) return redis.call('HGET', rq_worker_key(name), 'ticket') end

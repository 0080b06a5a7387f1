-- Defines the API's operations on a job. Each returns a verdict, and any words that go with it.

-- Finds the job of an idempotency key. The verdict says whether its request was the same.
function operations.find_earlier()
  local earlier = args.idempotency and call('GET', args.idempotency)
  if not (earlier and get(earlier, 'status')) then return {} end
  return {get(earlier, 'digest') == args.digest and 'repeat' or 'mismatch', earlier}
end

-- Stores and queues a job, unless it is a repeat or is refused.
function operations.create()
  local earlier = operations.find_earlier()
  if earlier[1] then return earlier end
  local lost = lost_collection(args.collections)
  if lost then return {'lost_collection', lost} end
  local refused = job_refusal(args.kind, args.bytes, args.memory)
  if refused then return refused end
  write_fields(job_key(args.job))
  set(args.job, 'created', string.format('%.3f', now))
  pin(args.collections, args.job, '+inf')
  if args.idempotency then
    call('SET', args.idempotency, args.job)
    call('HSET', job_key(args.job), 'idempotency', args.idempotency, 'digest', args.digest)
  end
  count('accepted ' .. args.kind)
  open_parts(args.job, args.at_front)
  await_first_turn(args.job)
  return {'done', args.job}
end

-- Sets the flag that workers see at their next renewal. Waiting parts are withdrawn, or else change their queue.
function operations.stop()
  local job = args.job
  if not get(job, 'status') or has_ended(job) then return {'done'} end
  set(job, 'stop', 1)
  if args.withdraw then
    if withdraw(job, false) == 0 then finish(job, 'finished', 'stopped') end
    return {'done'}
  end
  for _, token in ipairs(tokens_of(job)) do
    if call('ZSCORE', waiting_key(get(job, 'kind')), token) then
      remove_from_queues(token)
      deliver(token)
    end
  end
  return {'done'}
end

-- Queues an ended job again, unless it has had an event since the API read it.
function operations.resume()
  local job = args.job
  if not has_ended(job) or args.sequence ~= tonumber(get(job, 'sequence')) then return {'changed'} end
  local refused = job_refusal(get(job, 'kind'), tonumber(get(job, 'growth') or 0), tonumber(get(job, 'memory') or 0))
  if refused then return refused end
  -- A replay of the events must not end at the earlier result.
  call('XDEL', events_key(job), args.sequence .. '-0')
  call('HDEL', job_key(job), 'stop', 'error')
  for _, key in ipairs(keys_of(job)) do call('PERSIST', key) end
  write_fields(job_key(job))
  open_parts(job)
  await_first_turn(job)
  return {'done'}
end

-- Deletes a job in any state, and wakes those who wait for it.
function operations.delete()
  if get(args.job, 'kind') ~= args.kind then return {'missing'} end
  withdraw(args.job, true)
  release_reserved_bytes(args.job)
  pin(get(args.job, 'collections'), args.job, 0)
  call('UNLINK', unpack(keys_of(args.job)))
  notify(args.job, 'result')
  return {'done'}
end

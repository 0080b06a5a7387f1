"""Lists the commands that the service sends, so that the script can name a missing permission early.

Each has dummy arguments of the right number, as `redis.acl_check_cmd` needs them. The ACL in
docs/operations.md must match these lists.
"""

from workers.store.keys import KEY_PATTERN


def _parse(listed: str) -> list[list[str]]:
    return [command.replace("KEY", KEY_PATTERN).split() for command in listed.split(",")]


# The script sends these, and checks them on every run.
SCRIPT_COMMANDS = _parse(
    """time, type KEY, exists KEY, unlink KEY, pexpire KEY 0, persist KEY, get KEY, set KEY 0,
    incrby KEY 0, hget KEY 0, hgetall KEY, hstrlen KEY 0, hset KEY 0 0, hdel KEY 0, hincrby KEY 0 0,
    hincrbyfloat KEY 0 0, lpush KEY 0, rpush KEY 0, lpos KEY 0, lrem KEY 0 0, sadd KEY 0, srem KEY 0,
    zadd KEY 0 0, zrem KEY 0, zscore KEY 0, zcard KEY, zcount KEY 0 0, zrange KEY 0 0,
    xadd KEY * 0 0, xdel KEY 0"""
)
# Python and RQ send these. Only the operation `check` checks them.
OTHER_COMMANDS = _parse(
    """ping, multi, exec, evalsha 0 0, hmget KEY 0, xrange KEY - +, xread streams KEY 0,
    blpop KEY 0, lpop KEY, llen KEY, lindex KEY 0, lrange KEY 0 0"""
)

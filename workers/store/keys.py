"""Names every key of ours in the broker. The names are a stored format, so they never change.

The store's script gets each constant here as a Lua variable of the same name. docs/architecture.md
says what each key holds. RQ's keys are in `workers.rq_adapter`.
"""

KEY_PATTERN = "anyged:*"

LEASES = "anyged:leases"
WAITING_FOR_MEMORY = "anyged:parked"
NEW_BY_TIME = "anyged:new-by-time"
NEW_BY_SIZE = "anyged:new-by-size"
MEMORY_HOLDINGS = "anyged:holdings"
MEMORY_BUDGETS = "anyged:budgets"
RESERVED_BYTES = "anyged:promised"
WORKERS = "anyged:workers"
STARTING = "anyged:starting"
NOTIFICATIONS = "anyged:doorbell"
METRICS = "anyged:metrics"
COLLECTIONS = "anyged:collections"
DELETED_COLLECTIONS = "anyged:deleted-collections"

JOB_PREFIX = "anyged:job:"
EVENTS_PREFIX = "anyged:events:"
WAITING_PREFIX = "anyged:waiting:"
IDEMPOTENCY_PREFIX = "anyged:idempotency:"
PREEMPTION_PREFIX = "anyged:called:"
COLLECTION_PREFIX = "anyged:collection:"
PINS_PREFIX = "anyged:pins:"


def job_key(job_id: str) -> str:
    return JOB_PREFIX + job_id


def events_key(job_id: str) -> str:
    return EVENTS_PREFIX + job_id


def waiting_key(kind: str) -> str:
    return WAITING_PREFIX + kind


def idempotency_record_key(kind: str, digest: str) -> str:
    return f"{IDEMPOTENCY_PREFIX}{kind}:{digest}"


def preemption_key(token: str) -> str:
    return PREEMPTION_PREFIX + token


def collection_key(collection_id: str) -> str:
    return COLLECTION_PREFIX + collection_id

"""A restatement that is asked for in the console, and left in the ledger for its DAG."""

import json
from dataclasses import dataclass

from indexmill.errors import HeldError, InputError
from indexmill.jobs.publication.restate import Request, Restatement, restate, sign
from indexmill.ledger.journal import required
from indexmill.ledger.signatures import Signature
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition


@dataclass(frozen=True)
class Requested:
    id: str
    signatures: list[Signature]
    agreed: bool  # by as many users as it needs

    @property
    def request(self) -> Request:
        return Request(**json.loads(self.signatures[0].text))


def requested(store: Store, index: str) -> Requested | None:
    """The latest request since the last restatement, unless it is revoked."""
    head = store.head(index)
    done = store.after(head).restatements if head else []
    signed = store.signatures.since(index, done[0].entry if done else 0).items()
    if not (asked := [(id, all) for id, all in signed if all[0].action == "request_restatement"]):
        return None
    id, signatures = max(asked, key=lambda each: each[1][-1].entry)
    definition = store.definitions.latest(index)
    return Requested(id, signatures, len(signatures) > bool(definition and definition.four_eyes))


def ask(store: Store, definition: Definition, shown: Restatement, request: Request) -> None:
    """Refuse at once what the DAG would refuse."""
    required(request.reason, "The reason")
    if shown.needs_approval and not (request.approved_by or definition.four_eyes):
        raise InputError(" ".join(["Name the person who approved it.", *shown.needs_approval]))
    if shown.holds and not request.accept:
        raise InputError("The gate doubts the corrected input. Correct it, or confirm the doubts.")
    if store.journal.user in (each.who for each in store.signatures.of(shown.id)):
        second = " It needs a second, different user." * definition.four_eyes
        raise InputError(f"You have asked for this restatement already.{second}")
    sign(store, definition.id, shown, request)


def cancel(store: Store, index: str, reason: str) -> None:
    reason = required(reason, "The reason")
    with store.index_lock(index):
        if not (pending := requested(store, index)):
            raise InputError(f"No restatement of {index} is waiting. It may be published already.")
        summary = f"the request for restatement {pending.id}"
        store.signatures.add("revoke", index, {pending.id: summary}, summary, reason)


def carry_out(store: Store, definition: Definition) -> Restatement | None:
    """Under the name of the user who asked. A request that cannot be met is cancelled."""
    pending, worker = requested(store, definition.id), store.journal.user
    if not pending or not pending.agreed:
        return None
    try:
        store.journal.user = pending.signatures[0].who
        return restate(store, definition, pending.request)
    except (HeldError, InputError) as error:
        if not requested(store, definition.id):  # a command has published it meanwhile
            return None
        store.journal.user = worker
        cancel(store, definition.id, str(error))
        raise
    finally:
        store.journal.user = worker

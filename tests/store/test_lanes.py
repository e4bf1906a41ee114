from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.lanes import COUNT, Lanes, lane_of


def test_no_two_owners_share_a_lane_until_all_are_taken(store):
    owners = [f"owner-{number}" for number in reversed(range(COUNT))]
    found = []
    for owner in [DEFAULT_OWNER, *owners]:
        store.keys.create(owner)
        found.append(lane_of(store.lanes.new_root_id(owner)))
    assert found == [*range(COUNT), 0]


def test_an_owner_keeps_its_lane_through_new_and_revoked_keys(store):
    for owner in ("ann", "bob", "ann"):
        store.keys.create(owner)
    store.keys.revoke("ann")
    restarted = Lanes(store.database)
    assert [lane_of(restarted.new_root_id(owner)) for owner in ("bob", "ann")] == [2, 1]

//! Replays AODV traces against the AWN model.

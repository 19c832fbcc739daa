//! The library's example works as written.

#[path = "../../examples/cut_ring.rs"]
mod cut_ring;

#[test]
fn the_example_finds_a_route_moves_it_and_passes_the_audit() -> aodv_lab::Result<()> {
    cut_ring::main()
}

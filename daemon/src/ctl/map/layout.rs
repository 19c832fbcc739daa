//! Places nodes so that their distances are close to their hop counts.
//!
//! It lowers the stress by stochastic gradient descent (Zheng, Pawar and Goodman, 2018).

use std::collections::VecDeque;

const ROUNDS: i32 = 40;

/// A position for each of `count` nodes, from (0, 0) up, in units of one link.
pub(super) fn place(count: usize, edges: &[[usize; 2]]) -> Vec<[f32; 2]> {
    let mut pairs = distances(count, edges);
    // The same mesh gets the same picture.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut at = Vec::from_iter((0..count).map(|_| [rng.f32(), rng.f32()]));
    let longest = pairs.iter().map(|&(.., hops)| hops).fold(1.0, f32::max);
    let (first, last) = (longest * longest, 0.05);
    for round in 0..ROUNDS {
        let step = first * (last / first).powf(round as f32 / (ROUNDS - 1) as f32);
        rng.shuffle(&mut pairs);
        for &(a, b, hops) in &pairs {
            let apart = [at[a][0] - at[b][0], at[a][1] - at[b][1]];
            let length = apart[0].hypot(apart[1]).max(1e-3);
            let share = (step / (hops * hops)).min(1.0) * (length - hops) / length / 2.0;
            for (axis, apart) in apart.into_iter().enumerate() {
                at[a][axis] -= share * apart;
                at[b][axis] += share * apart;
            }
        }
    }
    lay_flat(&mut at);
    at
}

/// The hops between each two nodes. Those with no path are taken to be just beyond the farthest.
fn distances(count: usize, edges: &[[usize; 2]]) -> Vec<(usize, usize, f32)> {
    let mut neighbors = vec![Vec::new(); count];
    for &[a, b] in edges {
        neighbors[a].push(b);
        neighbors[b].push(a);
    }
    let mut pairs = Vec::new();
    for start in 0..count {
        let (mut hops, mut queue) = (vec![None; count], VecDeque::from([(start, 0_u16)]));
        hops[start] = Some(0);
        let mut farthest = 0;
        while let Some((node, depth)) = queue.pop_front() {
            farthest = depth;
            for &next in &neighbors[node] {
                if hops[next].is_none() {
                    hops[next] = Some(depth + 1);
                    queue.push_back((next, depth + 1));
                }
            }
        }
        let pair = |other: usize| (start, other, hops[other].unwrap_or(farthest + 1).into());
        pairs.extend((0..start).map(pair));
    }
    pairs
}

/// Turns the picture so that it is wider than high, and moves its corner to (0, 0).
fn lay_flat(at: &mut [[f32; 2]]) {
    let mean = |axis: usize| at.iter().map(|p| p[axis]).sum::<f32>() / at.len() as f32;
    let middle = [mean(0), mean(1)];
    let spread = |a: usize, b: usize| -> f32 {
        let products = at.iter().map(|p| (p[a] - middle[a]) * (p[b] - middle[b]));
        products.sum()
    };
    let angle = (2.0 * spread(0, 1)).atan2(spread(0, 0) - spread(1, 1)) / 2.0;
    let (sin, cos) = angle.sin_cos();
    for p in at.iter_mut() {
        *p = [p[0] * cos + p[1] * sin, p[1] * cos - p[0] * sin];
    }
    for axis in 0..2 {
        let least = at.iter().map(|p| p[axis]).fold(f32::MAX, f32::min);
        at.iter_mut().for_each(|p| p[axis] -= least);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_is_laid_out_unfolded_and_wide() {
        let right = (0..200).filter(|n| n % 20 < 19).map(|n| [n, n + 1]);
        let edges = Vec::from_iter(right.chain((0..180).map(|n| [n, n + 20])));
        let at = place(200, &edges);
        let apart = |a: usize, b: usize| (at[a][0] - at[b][0]).hypot(at[a][1] - at[b][1]);
        assert!(edges.iter().all(|&[a, b]| apart(a, b) < 2.0));
        assert!((0..200).all(|a| (0..a).all(|b| apart(a, b) > 0.5)));
        assert!((at[0][0] - at[19][0]).abs() > 15.0);
    }

    #[test]
    fn lone_and_unconnected_nodes_get_places() {
        assert!(place(0, &[]).is_empty());
        assert_eq!(place(1, &[]), [[0.0; 2]]);
        assert!(place(3, &[[0, 1]]).concat().iter().all(|x| x.is_finite()));
    }
}

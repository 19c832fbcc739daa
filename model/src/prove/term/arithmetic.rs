//! Sums, and products and quotients by a known number.

use super::{Head, REMAINDER, Term, Terms, ZERO};

/// How many cases a product or quotient may be split into, to keep it linear.
const MAX_CASES: usize = 64;
/// Solvers can search without end for a multiple of a large number. So beyond one wrap either way,
/// only the range of such a remainder is known.
const MAX_EXACT_MODULUS: i128 = 1 << 16;

impl Terms {
    pub fn add(&mut self, a: Term, b: Term) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            (Some(0), _) => b,
            (_, Some(0)) => a,
            (Some(a), Some(b)) if let Some(sum) = a.checked_add(b) => self.int(sum),
            _ => self.make(Head::Add, &[a.min(b), a.max(b)], false),
        }
    }

    pub fn plus(&mut self, a: Term, n: i128) -> Term {
        let n = self.int(n);
        self.add(a, n)
    }

    pub fn sub(&mut self, a: Term, b: Term) -> Term {
        let b = self.times(b, -1);
        self.add(a, b)
    }

    pub fn times(&mut self, a: Term, n: i128) -> Term {
        match (self.as_int(a), n) {
            (_, 0) => ZERO,
            (_, 1) => a,
            (Some(a), _) if let Some(product) = a.checked_mul(n) => self.int(product),
            _ => self.make(Head::Times(n), &[a], false),
        }
    }

    /// Euclidean division, as in AWN and in SMT-LIB. Dividing by 0 gives 0.
    pub fn div(&mut self, a: Term, n: i128) -> Term {
        match (self.as_int(a), n) {
            (_, 0) => ZERO,
            (_, ..0) => {
                let quotient = self.div(a, n.saturating_neg());
                self.times(quotient, -1)
            }
            (Some(a), _) => self.int(a.div_euclid(n)),
            _ => self.make(Head::Div(n), &[a], false),
        }
    }

    pub fn modulo(&mut self, a: Term, n: i128) -> Term {
        let n = n.saturating_abs();
        match (self.as_int(a), n) {
            (_, 0) => ZERO,
            (Some(a), _) => self.int(a.rem_euclid(n)),
            _ => {
                // A counter wraps at most once. Solvers do far better with those cases spelled out.
                let limit = self.int(n);
                let mut rest = if n <= MAX_EXACT_MODULUS {
                    self.make(Head::Mod(n), &[a], false)
                } else {
                    let any = self.apply(REMAINDER, &[a, limit], false);
                    let fits = self.within(ZERO, any, limit);
                    self.ite(fits, any, ZERO)
                };
                for shift in [-n, n, 0] {
                    let shifted = self.plus(a, shift);
                    let fits = self.within(ZERO, shifted, limit);
                    rest = self.ite(fits, shifted, rest);
                }
                rest
            }
        }
    }

    /// Applies `operation` to each value that `a` can have, if it is one of a few numbers.
    pub fn by_cases(
        &mut self,
        a: Term,
        operation: &impl Fn(&mut Self, i128) -> Term,
    ) -> Option<Term> {
        self.split(a, operation, &mut (2 * MAX_CASES))
    }

    fn split(
        &mut self,
        a: Term,
        operation: &impl Fn(&mut Self, i128) -> Term,
        left: &mut usize,
    ) -> Option<Term> {
        *left = left.checked_sub(1)?;
        match (self.node(a).head, &self.node(a).args[..]) {
            (Head::Int(n), _) => Some(operation(self, n)),
            (Head::Ite, &[c, yes, no]) => {
                let (yes, no) = (
                    self.split(yes, operation, left)?,
                    self.split(no, operation, left)?,
                );
                Some(self.ite(c, yes, no))
            }
            _ => None,
        }
    }
}

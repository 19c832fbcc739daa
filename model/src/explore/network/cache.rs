//! The cache of what each process and node can do. Nothing in it depends on the topology.

use std::sync::OnceLock;

use super::interner::Interner;
use super::node::CachedNode;
use super::process::Moves;
use crate::error::Result;
use crate::explore::scenario::{Granularity, Rules};
use crate::lang::program::{Global, View};
use crate::lang::types::{Kind, Type};
use crate::semantics::sequential::Process;
use crate::spec::Spec;
use crate::value::{Ip, Value};

pub(super) type ValueId = u32;
pub(super) type ProcessId = u32;
pub(super) type NodeId = u32;

/// Gives ids to values, processes and nodes, and computes the steps of each only once.
pub(crate) struct StepCache {
    pub spec: Spec,
    pub ips: Vec<Ip>,
    pub(super) rules: Rules,
    /// What the properties see of a node.
    pub(super) views: Vec<View>,
    /// The specification's optional functions `arriving` and `events`.
    pub(super) arriving: Option<usize>,
    pub(super) events: Option<usize>,
    pub(super) values: Interner<Value>,
    pub(super) processes: Interner<Process, OnceLock<Moves>>,
    pub(super) receptions: Interner<(ProcessId, ValueId), IdList>,
    /// The key is the node's index, then its processes from left to right.
    pub(super) nodes: Interner<Box<[u32]>, CachedNode>,
    pub(super) arrivals: Interner<(NodeId, ValueId), IdList>,
    /// The values of `views` for a node. No property can tell apart two nodes with one id here.
    pub(super) view_values: Interner<Vec<Option<Value>>>,
}

/// A list of ids that needs no allocation when it has exactly one, as it nearly always does.
pub(super) enum IdList {
    One(u32),
    Other(Box<[u32]>),
}

impl IdList {
    pub fn new(ids: Vec<u32>) -> Self {
        if let [only] = ids[..] {
            IdList::One(only)
        } else {
            IdList::Other(ids.into())
        }
    }

    pub fn as_slice(&self) -> &[u32] {
        match self {
            IdList::One(id) => std::slice::from_ref(id),
            IdList::Other(ids) => ids,
        }
    }
}

impl StepCache {
    pub fn new(spec: Spec, ips: Vec<Ip>, mut rules: Rules, views: Vec<View>) -> Result<Self> {
        // Without blocking, a busy node misses messages, so no internal step may be skipped.
        if rules.non_blocking {
            rules.steps = Granularity::Paper;
        }
        let message = spec
            .program
            .names
            .types
            .get("MSG")
            .cloned()
            .unwrap_or_default();
        let arriving = hook(
            &spec,
            "arriving",
            Some(&[Type::Ip, Type::Bool, message.clone()]),
            &message,
        )?;
        let events = hook(&spec, "events", None, &Kind::Set.of([message]))?;
        Ok(Self {
            spec,
            ips,
            rules,
            views,
            arriving,
            events,
            values: Interner::default(),
            processes: Interner::default(),
            receptions: Interner::default(),
            nodes: Interner::default(),
            arrivals: Interner::default(),
            view_values: Interner::default(),
        })
    }

    pub fn value(&self, id: ValueId) -> &Value {
        self.values.key(id)
    }

    /// The nodes among these addresses.
    pub(super) fn mask(&self, ips: impl Iterator<Item = Ip>) -> u64 {
        ips.filter_map(|ip| self.index(ip))
            .fold(0, |mask, index| mask | 1 << index)
    }

    pub fn index(&self, ip: Ip) -> Option<usize> {
        self.ips.iter().position(|other| *other == ip)
    }

    pub(super) fn processes_of(&self, node: NodeId) -> &[ProcessId] {
        &self.nodes.key(node)[1..]
    }

    /// A node's variables, from its leftmost process on.
    pub fn variables(&self, node: NodeId) -> impl Iterator<Item = (&str, &Type, &Value)> {
        self.bindings(self.processes_of(node))
    }

    fn bindings(&self, processes: &[ProcessId]) -> impl Iterator<Item = (&str, &Type, &Value)> {
        processes.iter().flat_map(|id| {
            let process = self.processes.key(*id);
            let scope = self.spec.program.term(process.at).scope.iter();
            scope
                .zip(process.variables.iter())
                .map(|((name, ty), value)| (name.as_str(), ty, value))
        })
    }

    /// What a view shows of a node, if the variables it reads are bound there.
    pub fn view(&self, node: NodeId, view: &View) -> Result<Option<Value>> {
        self.view_of(self.processes_of(node), view)
    }

    pub(super) fn view_of(&self, processes: &[ProcessId], view: &View) -> Result<Option<Value>> {
        let find = |name: &str, wanted: &Type| {
            let found = self
                .bindings(processes)
                .find(|(other, ty, _)| *other == name && (*ty == wanted || ty.fits(wanted)));
            found.map(|(_, _, value)| value.clone())
        };
        match view {
            View::Variable(name, ty) => Ok(find(name, ty)),
            View::Function(id) => {
                let params = &self.spec.program.names.functions[*id].params;
                let args: Option<Vec<_>> = params.iter().map(|(name, ty)| find(name, ty)).collect();
                args.map(|args| self.call(*id, &args)).transpose()
            }
        }
    }

    pub(super) fn call(&self, function: usize, args: &[Value]) -> Result<Value> {
        self.spec
            .run(|machine| machine.call_function(function, args))
    }
}

/// A function that the network calls if the specification has it.
pub(super) fn hook(
    spec: &Spec,
    name: &str,
    params: Option<&[Type]>,
    result: &Type,
) -> Result<Option<usize>> {
    let Some(Global::Function(id)) = spec.program.names.values.get(name) else {
        return Ok(None);
    };
    let signature = &spec.program.names.functions[*id];
    if signature.result == *result
        && params.is_none_or(|params| signature.params.iter().map(|(_, ty)| ty).eq(params))
    {
        return Ok(Some(*id));
    }
    let params = params.map_or(String::new(), |params| {
        format!("take {} and ", Kind::Tuple.of(params.iter().cloned()))
    });
    let fault = spec.program.functions[*id]
        .expr
        .span
        .fault(format!("in a network, `{name}` must {params}give {result}"));
    Err(fault.locate(&spec.program.sources))
}

//! Tokens to syntax trees. No two alternatives share a nested prefix, so parsing takes linear time.

use super::ast::*;
use super::context::Context;
use super::lexer::{Kind, Token};
use crate::error::Span;
use crate::value::Value;

type Suffix = (Form, Vec<Expr>, Span);

peg::parser! {
    pub(super) grammar parser<'a>(cx: &Context<'a>) for [Token<'a>] {
        rule t(text: &'static str) -> Span = quiet!{ [k if k.text == text] { k.span } } / expected!(text)
        rule token(kind: Kind) -> Token<'a> = quiet!{ [k if k.kind == kind] }
        rule name() -> Name = k:token(Kind::Name) { Name { text: k.text.into(), span: k.span } } / expected!("a name")
        rule string() -> Name
            = k:token(Kind::String) { Name { text: k.text.trim_matches('"').into(), span: k.span } } / expected!("a string")
        rule spanned<T>(r: rule<T>) -> (T, Span) = from:position!() v:r() to:position!() { (v, cx.span(from, to)) }
        rule commas<T>(r: rule<T>) -> Vec<T> = v:(v:(r() ++ t(",")) t(",")? { v })? { v.unwrap_or_default() }
        rule parens<T>(r: rule<T>) -> Vec<T> = t("(") v:commas(<r()>) t(")") { v }
        rule enter() = quiet!{ at:position!() {? cx.enter(at) } }
        rule nested<T>(r: rule<T>) -> T = enter() v:r()? {? cx.leave(v) }

        pub rule file() -> Vec<Decl> = all:decl()* { all.into_iter().flatten().collect() }

        rule decl() -> Vec<Decl>
            = from:position!() overrides:quiet!{ t("override") }? all:(&starts_decl() d:declared() { vec![d] } / of_proof() / expected!("a declaration")) to:position!() {
                let span = cx.span(from, to);
                all.into_iter().map(|(name, form)| Decl { name, span, overrides: overrides.is_some(), form }).collect()
            }
        rule starts_decl() = quiet!{
            t("include") / t("type") / t("enum") / t("record") / t("const") / t("fun") / t("@") / t("process") / t("node") / claim()
        }
        rule declared() -> (Name, DeclForm)
            = t("include") n:string() { (n, DeclForm::Include) }
            / t("type") n:name() t("=") ty:ty() { (n, DeclForm::Alias(ty)) }
            / t("enum") n:name() t("=") t("|")? all:(ctor() ++ t("|")) { (n, DeclForm::Enum(all)) }
            / t("record") n:name() f:fields() { (n.clone(), DeclForm::Enum(vec![(n, f)])) }
            / t("const") n:name() t(":") ty:ty() t("=") e:expr() { (n, DeclForm::Const(ty, e)) }
            / t("fun") n:name() f:fields() t(":") ty:ty() t("=") e:expr() { (n, DeclForm::Fun(f, ty, e)) }
            / c:cite()? t("process") n:name() f:fields() t("=") p:process() {
                (n, DeclForm::Process(f, match c { Some(c) => cited(c, p), None => p }))
            }
            / span:t("node") t("(") ip:name() t(")") t("=") p:parallel() {
                (Name { text: "node".into(), span }, DeclForm::Node(ip, p))
            }
            / c:claim() n:name() t("=") e:expr() { (n, DeclForm::Property(c, e)) }
        // No word of a proof is reserved: each counts only where no name can stand.
        rule of_proof() -> Vec<(Name, DeclForm)>
            = unlisted(<t("vary")>) all:(name() ++ t(",")) { all.into_iter().map(|n| (n, DeclForm::Vary)).collect() }
            / kind:unlisted(<k:[_] {? RuleKind::named(k.text).ok_or("") }>) n:name() params:fields()
              places:(t("at") v:(place() ++ t(",")) { v })? text:string()* t("=") body:expr()
              condition:(unlisted(<t("if")>) e:expr() { e })? rank:(unlisted(<t("by")>) e:expr() { e })?
              using:(unlisted(<t("using")>) v:(name() ++ t(",")) { v })? {
                let (places, using) = (places.unwrap_or_default(), using.unwrap_or_default());
                let text = text.into_iter().map(|line| line.text).collect::<Vec<_>>().join(" ");
                cx.rule(n, Rule { kind, params, places, text, body, condition, rank, using })
            }
        rule place() -> (Name, Option<Name>)
            = n:name() fold:(unlisted(<t(".")>) k:token(Kind::Number) { Name { text: k.text.into(), span: k.span } })? { (n, fold) }
        rule claim() -> Claim
            = t("invariant") { Claim::Invariant } / t("reachable") { Claim::Reachable }
            / t("ctl") { Claim::Ctl }
        rule ctor() -> (Name, Fields) = n:name() f:fields()? { (n, f.unwrap_or_default()) }
        rule fields() -> Fields = parens(<n:name() t(":") ty:ty() { (n, ty) }>)
        rule cite() -> Name = quiet!{ t("@") } s:string() { s }

        rule ty() -> Type = nested(<
            name:name() args:(quiet!{ t("<") } v:commas(<ty()>) t(">") { v })? { Type { name, args: args.unwrap_or_default() } }
            / v:spanned(<parens(<ty()>)>) { Type { name: Name { text: String::new(), span: v.1 }, args: v.0 } }
        >)

        rule parallel() -> Parallel = nested(<
            left:(n:name() args:parens(<expr()>) { Parallel::Call(n, args) } / t("(") p:parallel() t(")") { p })
            right:(t("<<") p:parallel() { p })?
            { match right { Some(right) => Parallel::Feed(left.into(), right.into()), None => left } }
        >)

        pub rule system() -> System
            = t("[") m:partial() t("]") { System::Complete(m) }
            / m:partial() { System::Partial(m) }
            / p:parallel() { System::Process(p) }
        rule partial() -> Partial = nested(<
            left:(ip:address() t(":") p:parallel() t(":") r:expr() { Partial::Node(ip.into(), p, r.into()) } / t("(") m:partial() t(")") { m })
            right:(t("||") m:partial() { m })?
            { match right { Some(right) => Partial::Beside(left.into(), right.into()), None => left } }
        >)
        rule address() -> Expr = k:token(Kind::Address) { cx.node(Form::Literal(cx.literal(k)), k.span, vec![]) }

        rule process() -> Term = v:spanned(<sequence() ++ t("+")>) {
            match <[Term; 1]>::try_from(v.0) {
                Ok([only]) => only,
                Err(all) => Term { form: TermForm::Choice(all), span: v.1 },
            }
        }
        rule sequence() -> Term = nested(<prefixed()>)
        rule then() -> Box<Term> = t(".") p:sequence() { p.into() }
        rule prefixed() -> Term
            = !quiet!{ t("(") / t("[") / t("@") / name() } p:expected_process() { p }
            / t("(") p:process() t(")") { p }
            / c:cite() p:sequence() { cited(c, p) }
            / &assigns() a:spanned(<assignment()>) p:sequence() { Term { form: TermForm::Assign(a.0.0, a.0.1, p.into()), span: a.1 } }
            / !assigns() g:spanned(<guard()>) p:sequence() { Term { form: TermForm::Guard(g.0, p.into()), span: g.1 } }
            / span:t("stop") { Term { form: TermForm::Stop, span } }
            / r:spanned(<t("receive") t("(") n:name() t(")") { n }>) p:then() { Term { form: TermForm::Receive(r.0, p), span: r.1 } }
            / u:spanned(<t("unicast") v:parens(<expr()>) { v }>) p:then() t("|>") q:sequence() {
                Term { form: TermForm::Unicast(u.0, p, q.into()), span: u.1 }
            }
            / o:spanned(<o:output() v:parens(<expr()>) { (o, v) }>) p:then() { Term { form: TermForm::Output(o.0.0, o.0.1, p), span: o.1 } }
            / !(output() {} / t("receive") {} / t("unicast") {}) c:spanned(<n:name() v:parens(<expr()>) { TermForm::Call(n, v) }>) {
                Term { form: c.0, span: c.1 }
            }
        rule expected_process() -> Term = expected!("a process")
        rule output() -> Output
            = t("broadcast") { Output::Broadcast } / t("groupcast") { Output::Groupcast }
            / t("send") { Output::Send } / t("deliver") { Output::Deliver }
        rule guard() -> Option<Expr> = t("[") g:(quiet!{ t("else") } { None } / e:expr() { Some(e) }) t("]") { g }
        rule assigns() = quiet!{ t("[") t("[") name() selector()* t(":=") }
        rule assignment() -> (Name, Expr) = t("[") t("[") n:name() path:selector()* t(":=") e:expr() t("]") t("]") {
            let value = cx.replaced(&n, path, e);
            (n, value)
        }

        pub rule expr() -> Expr = nested(<a:disjunction() b:(unlisted(<t("implies")>) b:expr() { b })? {
            match b { Some(b) => cx.binary(Form::Logic(Logic::Implies), a, b), None => a }
        }>)
        // Left out of "expected" lists, which would otherwise name every operator.
        rule unlisted<T>(r: rule<T>) -> T = quiet!{ r() }
        rule chain(op: rule<Form>, operand: rule<Expr>) -> Expr
            = first:operand() rest:(op:quiet!{ op() } b:operand() { (op, b) })* {
                rest.into_iter().fold(first, |a, (op, b)| cx.binary(op, a, b))
            }
        rule disjunction() -> Expr = chain(<t("or") { Form::Logic(Logic::Or) }>, <conjunction()>)
        rule conjunction() -> Expr = chain(<t("and") { Form::Logic(Logic::And) }>, <negation()>)
        rule negation() -> Expr
            = at:unlisted(<t("not")>) e:nested(<negation()>) { cx.node(Form::Not, at.to(e.span), vec![e]) }
            / a:range() b:(op:unlisted(<relation()>) b:range() { (op, b) })? {
                match b { Some((op, b)) => cx.binary(op, a, b), None => a }
            }
        rule relation() -> Form = t("is") { Form::Is } / c:(
            t("=") { Compare::Eq } / t("!=") { Compare::Ne } / t("<") { Compare::Lt } / t("<=") { Compare::Le }
            / t(">") { Compare::Gt } / t(">=") { Compare::Ge } / t("in") { Compare::In } / t("not") t("in") { Compare::NotIn }
        ) { Form::Compare(c) }
        rule range() -> Expr = chain(<t("..") { Form::Range }>, <sum()>)
        rule sum() -> Expr = chain(<t("+") { Form::Arith(Arith::Add) } / t("-") { Form::Arith(Arith::Sub) }>, <product()>)
        rule product() -> Expr = chain(
            <t("*") { Form::Arith(Arith::Mul) } / t("/") { Form::Arith(Arith::Div) } / t("mod") { Form::Arith(Arith::Mod) }>,
            <signed()>
        )
        rule signed() -> Expr
            = at:unlisted(<t("-")>) e:nested(<signed()>) { cx.negated(at, e) }
            / e:atom() suffixes:suffix()* { suffixes.into_iter().fold(e, |e, suffix| cx.suffixed(e, suffix)) }
        rule selector() -> Suffix
            = unlisted(<t(".")>) n:(name() / k:token(Kind::Number) { Name { text: k.text.into(), span: k.span } }) {
                (Form::Field(n.text), vec![], n.span)
            }
            / unlisted(<t("[")>) e:expr() end:t("]") { (Form::Index, vec![e], end) }
        rule suffix() -> Suffix
            = selector()
            / unlisted(<t("with")>) t("{") v:commas(<argument()>) end:t("}") { (Form::With, v, end) }
            / n:quiet!{ t("@") n:name() { n } } { (Form::View(n.text), vec![], n.span) }

        rule atom() -> Expr
            = v:spanned(<unlisted(<t("(")>) v:commas(<expr()>) t(")") { v }>) {
                match <[Expr; 1]>::try_from(v.0) {
                    Ok([only]) => Expr { span: v.1, ..only },
                    Err(all) => cx.node(Form::Tuple, v.1, all),
                }
            }
            / v:spanned(<compound()>) { cx.node(v.0.0, v.1, v.0.1) }
            / expected!("an expression")
        rule compound() -> (Form, Vec<Expr>)
            = k:(token(Kind::Number) / token(Kind::Address)) { (Form::Literal(cx.literal(k)), vec![]) }
            / b:quiet!{ t("true") { true } / t("false") { false } } { (Form::Literal(Value::from(b)), vec![]) }
            / n:quiet!{ name() } args:(unlisted(<t("(")>) v:commas(<argument()>) t(")") { v })? {
                match args { Some(args) => (Form::Call(n.text), args), None => (Form::Name(n.text), vec![]) }
            }
            / unlisted(<t("if")>) c:expr() t("then") a:expr() t("else") b:expr() { (Form::If, vec![c, a, b]) }
            / unlisted(<t("let")>) p:pattern() t("=") e:expr() t(";") body:expr() { (Form::Let, vec![p, e, body]) }
            / all:quiet!{ t("forall") { true } / t("exists") { false } } v:(generator() ++ t(",")) t(":") e:expr() {
                (Form::Quantifier(all), v.into_iter().chain([e]).collect())
            }
            / unlisted(<t("fold")>) n:name() ty:(t(":") ty:ty() { ty })? t("=") start:expr() v:clauses() t("do") step:expr() {
                (Form::Fold(n, ty), [start].into_iter().chain(v).chain([step]).collect())
            }
            / unlisted(<t("match")>) e:expr() t("{") arms:commas(<arm()>) t("}") { (Form::Match, [e].into_iter().chain(arms).collect()) }
            / unlisted(<t("[")>) v:items(Shape::List, <expr()>)? t("]") { v.unwrap_or((Form::Collection(Shape::List), vec![])) }
            / unlisted(<t("{")>) t("->") t("}") { (Form::Collection(Shape::Map), vec![]) }
            / unlisted(<t("{")>) v:items(Shape::Set, <entry()>)? t("}") { cx.braces(v) }
        rule items(shape: Shape, item: rule<Expr>) -> (Form, Vec<Expr>)
            = first:item() rest:(v:clauses() { (true, v) } / v:(t(",") v:commas(<item()>) { v })? { (false, v.unwrap_or_default()) }) {
                match rest {
                    (true, clauses) => (Form::Comprehension(shape), clauses.into_iter().chain([first]).collect()),
                    (false, rest) => (Form::Collection(shape), [first].into_iter().chain(rest).collect()),
                }
            }
        rule entry() -> Expr = k:expr() v:(t("->") v:expr() { v })? {
            match v { Some(v) => cx.binary(Form::Entry, k, v), None => k }
        }
        rule pattern() -> Expr = nested(<signed()>)
        rule generator() -> Expr = p:pattern() t("in") e:expr() { cx.binary(Form::For, p, e) }
        rule clauses() -> Vec<Expr> = t("for") first:generator() rest:(t("for") g:generator() { g } / t("if") c:expr() { c })* {
            [first].into_iter().chain(rest).collect()
        }
        rule arm() -> Expr = p:pattern() c:(t("if") c:expr() { c })? t("=>") e:expr() {
            let c = c.unwrap_or_else(|| cx.node(Form::Literal(true.into()), p.span, vec![]));
            cx.node(Form::Arm, p.span.to(e.span), vec![p, c, e])
        }
        rule argument() -> Expr
            = n:quiet!{ n:name() t(":") { n } } e:expr() { cx.node(Form::Named(n.text), n.span.to(e.span), vec![e]) }
            / expr()
    }
}

fn cited(citation: Name, term: Term) -> Term {
    Term {
        span: term.span,
        form: TermForm::Cite(citation.text, term.into()),
    }
}

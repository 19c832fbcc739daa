" Highlighting for AWN. docs/research/awn.md says how to install it.
if exists("b:current_syntax")
  finish
endif

syntax keyword awnOperator and or not implies in is mod AX AF AG AU EX EF EG EU
syntax keyword awnKeyword if then else let match with for forall exists fold do
syntax keyword awnAction broadcast groupcast unicast send deliver receive stop
syntax keyword awnConstant true false none
syntax keyword awnType Int Bool IP Set Map List Option

" These words are not reserved, so their place tells them from names.
syntax match awnDeclaration /\v^(override\s+)?(awn|include|type|enum|record|const|fun|process|node|invariant|reachable|ctl)>/
syntax match awnDeclaration /\v^(override\s+)?(vary|inductive|assume|ghost|step|restart|cut|hint|contract|theorem|acyclic)>/
syntax match awnKeyword /\v(^|\s)@<=(at|by|using)\ze\s+((and|or|not|implies|in|is|mod|then|else|for|if|do|with)>)@![[:alnum:]_(]/

syntax match awnNumber /\v<(\d+(\.\d+){3}|0x[0-9a-fA-F_]+|\d[0-9_]*)>/
syntax match awnConstant /\v(\w|')@<!'\w+'/
syntax match awnString /"[^"]*"/
syntax match awnCitation /@\s*"[^"]*"/
syntax match awnComment "//.*" contains=@Spell

highlight default link awnOperator Operator
highlight default link awnKeyword Keyword
highlight default link awnAction Function
highlight default link awnConstant Constant
highlight default link awnType Type
highlight default link awnDeclaration Define
highlight default link awnNumber Number
highlight default link awnString String
highlight default link awnCitation SpecialComment
highlight default link awnComment Comment

let b:current_syntax = "awn"

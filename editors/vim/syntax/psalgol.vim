" PS-algol, as pvm runs it.
if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,.,192-255
" A string may span any number of lines.
syntax sync fromstart

syntax keyword psaDeclaration let persistent proc procedure structure forward
syntax match psaDeclaration /\<test\ze\s*"/
syntax keyword psaKeyword abort as begin break by case catch continue default do else end for from if import in include
syntax keyword psaKeyword migrate of output print raise repeat return then to try vector while write
syntax keyword psaOperator and div is isnt or rem
syntax match psaType /\<c\=\%(bool\|file\|int\|pic\|pixel\|pntr\|real\|string\)\>/
syntax match psaType /\<c\=\%(list\|map\|channel\)\ze\s*\[/
syntax keyword psaConstant false nil nullfile nullproc true
syntax match psaNumber /\<\d\+\%(\.\d*\)\=\%([eE][-+]\=\d\+\)\=/
syntax match psaComment /\%(\%^#\)\=!.*/ contains=@Spell

syntax region psaString start=/"/ end=/"/ contains=psaEscape
syntax match psaEscape /'[ntobp'"]/ contained
syntax region psaText matchgroup=psaString start=/\%(\$\|\<html\)"/ end=/"/ contains=psaClause,psaTextEscape
syntax region psaClause matchgroup=psaBrace start=/{/ end=/}/ contained contains=@psaCode,psaClause
syntax match psaTextEscape /\\u{\x\+}\|\\.\|{{\|}}/ contained
syntax cluster psaCode contains=psaDeclaration,psaKeyword,psaOperator,psaType,psaConstant,psaNumber,psaString,psaText

highlight default link psaDeclaration Keyword
highlight default link psaKeyword Statement
highlight default link psaOperator Operator
highlight default link psaType Type
highlight default link psaConstant Constant
highlight default link psaNumber Number
highlight default link psaComment Comment
highlight default link psaString String
highlight default link psaText String
highlight default link psaEscape SpecialChar
highlight default link psaTextEscape SpecialChar
highlight default link psaBrace Delimiter

let b:current_syntax = 'psalgol'

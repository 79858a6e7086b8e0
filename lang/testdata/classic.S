%title "Listing"
let a = 1 != a comment
write a % and another
? write "never" ( [ "
---
procedure p( ( -> int ) f -> int )
begin
   write f + f
   write lost !! "lost" is not declared
   f
end
---
procedure p( ( -> int ) f -> int )
begin
   let g = f
   write lost !! "lost" is not declared
   g()
end
---
procedure p( ( int -> int ) f -> int ) ; f + 1 !! "+" cannot take a proc( int -> int )

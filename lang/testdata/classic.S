%title "Listing"
let a = 1 != a comment
write a % and another
? write "never" ( [ "

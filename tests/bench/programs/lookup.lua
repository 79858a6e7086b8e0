local n, squares, sum = 100000, {}, 0
for i = 1, n do squares[i] = i * i % 1000 end
for round = 1, 150 do
  for i = round, n + round do
    local found = squares[i]
    if found then sum = sum + found end
  end
end
print(sum)

local n, p, q, count, most, level = 9, {}, {}, {}, 0, 1
for i = 1, n do p[i], q[i], count[i] = i, 0, 1 end
while level <= n do
  if level > 1 and count[level] >= level then count[level] = 1; level = level + 1
  else
    if level > 1 then
      local j = level % 2 == 0 and count[level] or 1
      p[j], p[level] = p[level], p[j]
      count[level] = count[level] + 1
    end
    level = 2
    for i = 1, n do q[i] = p[i] end
    local flips = 0
    while q[1] ~= 1 do
      local i, j = 1, q[1]
      while i < j do q[i], q[j] = q[j], q[i]; i = i + 1; j = j - 1 end
      flips = flips + 1
    end
    if flips > most then most = flips end
  end
end
print(most)

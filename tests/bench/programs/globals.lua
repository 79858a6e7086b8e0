local seed, top, total, stack = 1, 0, 0, {}
local function next() seed = (seed * 1103 + 12345) % 65536; return seed end
local function push(x) top = top + 1; stack[top] = x end
local function pop() top = top - 1; return stack[top + 1] end
for _ = 1, 5000000 do
  local r = next()
  if top < 64 and (top == 0 or r % 3 > 0) then push(r) else total = total + pop() end
end
print(total .. " " .. top)

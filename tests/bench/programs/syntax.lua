local MODULUS = 10007
local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end

local function generate(d)
  local k = d == 0 and random(2) or 2 + random(7)
  if k == 0 then return { kind = "literal", value = random(MODULUS) }
  elseif k == 1 then return { kind = "name", slot = random(4) + 1 }
  elseif k == 2 then return { kind = "negation", operand = generate(d - 1) }
  elseif k <= 4 then return { kind = "sum", left = generate(d - 1), right = generate(d - 1) }
  elseif k <= 6 then return { kind = "product", left = generate(d - 1), right = generate(d - 1) }
  elseif k == 7 then return { kind = "choice", test = generate(d - 1), even = generate(d - 1), odd = generate(d - 1) }
  end
  return { kind = "binding", slot = random(4) + 1, bound = generate(d - 1), body = generate(d - 1) }
end

local function evaluate(e, slots)
  local kind = e.kind
  if kind == "literal" then return e.value
  elseif kind == "name" then return slots[e.slot]
  elseif kind == "sum" then return (evaluate(e.left, slots) + evaluate(e.right, slots)) % MODULUS
  elseif kind == "product" then return evaluate(e.left, slots) * evaluate(e.right, slots) % MODULUS
  elseif kind == "negation" then return (MODULUS - evaluate(e.operand, slots)) % MODULUS
  elseif kind == "choice" then return evaluate(evaluate(e.test, slots) % 2 == 0 and e.even or e.odd, slots)
  end
  local outer = slots[e.slot]
  slots[e.slot] = evaluate(e.bound, slots)
  local result = evaluate(e.body, slots)
  slots[e.slot] = outer
  return result
end

local total = 0
for round = 1, 20 do
  local tree = generate(10)
  for x = 1, 200 do total = total + evaluate(tree, { x, round, x + round, 7 }) end
end
print(total)

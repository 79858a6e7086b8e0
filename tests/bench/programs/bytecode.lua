local PUSH, LOAD, STORE, DUP, DROP, ADD, SUB, MUL, DIV = 1, 2, 3, 4, 5, 6, 7, 8, 9
local REM, LESS, EQUAL, JUMP, UNLESS, CALL, RETURN, HALT = 10, 11, 12, 13, 14, 15, 16, 17
local floor = math.floor

local function run(program)
  local stack, slots, calls = {}, { 0, 0 }, {}
  local pc, top, level = 1, 0, 0
  while true do
    local op = program[pc]
    pc = pc + 1
    if op == PUSH then top = top + 1; stack[top] = program[pc]; pc = pc + 1
    elseif op == LOAD then top = top + 1; stack[top] = slots[program[pc]]; pc = pc + 1
    elseif op == STORE then slots[program[pc]] = stack[top]; top = top - 1; pc = pc + 1
    elseif op == DUP then top = top + 1; stack[top] = stack[top - 1]
    elseif op == DROP then top = top - 1
    elseif op == ADD then top = top - 1; stack[top] = stack[top] + stack[top + 1]
    elseif op == SUB then top = top - 1; stack[top] = stack[top] - stack[top + 1]
    elseif op == MUL then top = top - 1; stack[top] = stack[top] * stack[top + 1]
    elseif op == DIV then top = top - 1; stack[top] = floor(stack[top] / stack[top + 1])
    elseif op == REM then top = top - 1; stack[top] = stack[top] % stack[top + 1]
    elseif op == LESS then top = top - 1; stack[top] = stack[top] < stack[top + 1] and 1 or 0
    elseif op == EQUAL then top = top - 1; stack[top] = stack[top] == stack[top + 1] and 1 or 0
    elseif op == JUMP then pc = program[pc]
    elseif op == UNLESS then pc = stack[top] == 0 and program[pc] or pc + 1; top = top - 1
    elseif op == CALL then level = level + 1; calls[level] = pc + 1; pc = program[pc]
    elseif op == RETURN then pc = calls[level]; level = level - 1
    elseif op == HALT then return stack[top]
    else error("unknown opcode") end
  end
end

print(run({
  PUSH, 10000, STORE, 1,
  LOAD, 1, CALL, 25,
  LOAD, 1, PUSH, 1, SUB, DUP, STORE, 1,
  PUSH, 1, LESS, UNLESS, 5,
  LOAD, 2, HALT,
  DUP, PUSH, 1, EQUAL, UNLESS, 33, DROP, RETURN,
  LOAD, 2, PUSH, 1, ADD, STORE, 2,
  DUP, PUSH, 2, REM, UNLESS, 54,
  PUSH, 3, MUL, PUSH, 1, ADD, JUMP, 25,
  PUSH, 2, DIV, JUMP, 25,
}))

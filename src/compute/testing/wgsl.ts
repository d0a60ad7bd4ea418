// Rewrites the expressions of our shaders by their types. It knows only as much WGSL as they use, and throws on the rest.

export interface Expression {
  code: string;
  /** `f32`, `vec4f`, `array<f32>`, a struct's name; `i32` for any scalar or vector that is not a float. */
  type: string;
}

export interface Rewriter {
  /** Any value that is read from memory, or made by an operator or a call. */
  value(expression: Expression): string;
  divide(x: string, y: string): string;
  sqrt(x: string): string;
}

const TOKEN =
  /0x[\da-f]+(?:p[+-]?\d+f)?|\d+\.?\d*(?:e[+-]?\d+)?[uf]?|\w+|<<=|>>=|[-+*/<>=!]=|<<|>>|&&|\|\||\+\+|->|\S/g;
const LEVELS = [
  ['||'],
  ['&&'],
  ['|', '^', '&'],
  ['==', '!=', '<', '>', '<=', '>='],
  ['<<', '>>'],
  ['+', '-'],
  ['*', '/', '%'],
];
const FIRST_ARITHMETIC = 5;
const FLOATS = ['mat4x4f', 'vec4f', 'vec3f', 'vec2f', 'f32'];
const LIKE_ARGUMENTS = /^(abs|min|max|clamp|select|round|floor|trunc|sign|sqrt|transpose)$/;
const NOT_FLOAT = /^(bool|[iu]32|vec\d[iu]|atomic.*|workgroupBarrier)$/;

const widest = (parts: Expression[]) => FLOATS.find((type) => parts.some((part) => part.type === type)) ?? 'i32';
const normal = (type: string) => (NOT_FLOAT.test(type) ? 'i32' : type);

function elementOf(type: string): string {
  if (type === 'mat4x4f') return 'vec4f';
  if (/^vec\df$/.test(type)) return 'f32';
  return normal(/^array<(.+?)(,\w+)?>$/.exec(type)?.[1] ?? type);
}

export function rewrite(source: string, rewriter: Rewriter): string {
  const text = source.replace(/\/\/.*/g, '');
  const tokens = text.match(TOKEN)!;
  /** Of names, and of the members of structs as `Struct.member`. A name has the type of its latest declaration. */
  const types = new Map<string, string>();
  for (const [, name, result] of text.matchAll(/fn (\w+)\([^{]*?(?:-> (\w+) )?\{/g)) {
    types.set(`${name}()`, normal(result ?? 'i32'));
  }
  const typed = /(\w+):\s*(array<[^;\n]*>|\w+)/g;
  const declare = (code: string, prefix = '') => {
    for (const [, name, type] of code.matchAll(typed)) types.set(prefix + name, normal(type.replace(/\s/g, '')));
  };
  for (const [, name, members] of text.matchAll(/struct (\w+) \{([^}]*)\}/g)) {
    types.set(`${name}()`, name);
    declare(members, `${name}.`);
  }
  for (const [line] of text.matchAll(/^(@group|var<|override).*/gm)) declare(line);
  for (const [, name] of text.matchAll(/^const (\w+)/gm)) types.set(name, 'i32');

  let at = 0;
  const take = (token: string) => tokens[at] === token && ++at > 0;
  const typeOf = (name: string) => {
    if (!types.has(name)) throw new Error(`No type for ${name}, near ${tokens.slice(at - 8, at + 4).join(' ')}`);
    return types.get(name)!;
  };
  const made = (code: string, type: string): Expression => ({ code: rewriter.value({ code, type }), type });

  function call(name: string): Expression {
    const given: Expression[] = [];
    for (; !take(')'); take(',')) given.push(expression());
    const list = given.map(({ code }) => code).join(', ');
    if (name === 'sqrt') return made(rewriter.sqrt(list), 'f32');
    const code = `${name}(${list})`;
    if (name === 'array') return { code, type: `array<${given[0].type}>` };
    if (LIKE_ARGUMENTS.test(name)) return { code, type: widest(given) };
    if (name.startsWith('bitcast')) return made(code, normal(name.slice(8, -1)));
    return { code, type: FLOATS.includes(name) || NOT_FLOAT.test(name) ? normal(name) : typeOf(`${name}()`) };
  }

  function primary(): Expression {
    let token = tokens[at++];
    if (token === '(') {
      const { code, type } = expression();
      at++;
      return { code: `(${code})`, type };
    }
    if (/^\d/.test(token)) return { code: token, type: /^0x.*p|^\d+[.e]/.test(token) ? 'f32' : 'i32' };
    if (token === 'bitcast') token += tokens.slice(at, (at += 3)).join('');
    return take('(') ? call(token) : { code: token, type: /^(true|false)$/.test(token) ? 'i32' : typeOf(token) };
  }

  /** Not yet read, so that it may be assigned to. */
  function place(): Expression {
    let { code, type } = primary();
    for (;;) {
      if (take('[')) {
        [code, type] = [`${code}[${expression().code}]`, elementOf(type)];
        at++;
      } else if (take('.')) {
        const member = tokens[at++];
        code += `.${member}`;
        if (/^vec\df$/.test(type)) type = member.length === 1 ? 'f32' : `vec${member.length}f`;
        else if (type !== 'i32') type = typeOf(`${type}.${member}`);
      } else return { code, type };
    }
  }

  function unary(): Expression {
    if (['-', '!', '&'].includes(tokens[at])) {
      const operator = tokens[at++];
      const { code, type } = unary();
      return { code: operator + code, type };
    }
    const { code, type } = place();
    return /[.[]/.test(code) && !/^[\d(]/.test(code) ? made(code, type) : { code, type };
  }

  function arithmetic(left: Expression, operator: string, right: Expression): Expression {
    const type = widest([left, right]);
    const isDivision = operator === '/' && type !== 'i32';
    return made(isDivision ? rewriter.divide(left.code, right.code) : `${left.code} ${operator} ${right.code}`, type);
  }

  function expression(level = 0): Expression {
    if (level === LEVELS.length) return unary();
    let left = expression(level + 1);
    while (LEVELS[level].includes(tokens[at])) {
      const [operator, right] = [tokens[at++], expression(level + 1)];
      left =
        level >= FIRST_ARITHMETIC
          ? arithmetic(left, operator, right)
          : { code: `${left.code} ${operator} ${right.code}`, type: 'i32' };
    }
    return left;
  }

  /** A declaration, an assignment or a call, without its semicolon. */
  function simple(): string {
    if (/^(let|var)$/.test(tokens[at])) {
      const [keyword, name] = tokens.slice(at, (at += 3));
      const { code, type } = expression();
      types.set(name, type);
      return `${keyword} ${name} = ${code}`;
    }
    const target = place();
    if (!/=$|^\+\+$/.test(tokens[at])) return target.code;
    const operator = tokens[at++];
    if (operator === '++') return `${target.code}++`;
    const { code, type } = expression();
    if (operator === '=' || target.type === 'i32') return `${target.code} ${operator} ${code}`;
    return `${target.code} = ${arithmetic(made(target.code, target.type), operator[0], { code: `(${code})`, type }).code}`;
  }

  function statement(): string {
    if (take('{')) {
      const outer = new Map(types);
      let body = '';
      while (!take('}')) body += `${statement()}\n`;
      for (const [name, type] of outer) types.set(name, type);
      return `{\n${body}}`;
    }
    if (take('if')) return `if ${expression().code} ${statement()}${take('else') ? ` else ${statement()}` : ''}`;
    if (take('for')) {
      const [first, condition, step] = [simple, () => expression().code, simple].map((part) => (at++, part()));
      at++;
      return `for (${first}; ${condition}; ${step}) ${statement()}`;
    }
    const keyword = /^(return|break|continue)$/.test(tokens[at]) ? tokens[at++] : '';
    const code = tokens[at] === ';' ? '' : keyword ? expression().code : simple();
    if (!take(';')) throw new Error(`Cannot read ${tokens.slice(at - 8, at + 4).join(' ')}`);
    return `${keyword} ${code};`;
  }

  let output = '';
  while (at < tokens.length) {
    if (tokens[at] !== 'fn') {
      output += `${tokens[at++]} `;
      continue;
    }
    const head = tokens.slice(at, (at = tokens.indexOf('{', at))).join(' ');
    const outer = new Map(types);
    declare(head.replaceAll(' :', ':'));
    output += `\n${head} ${statement()}\n`;
    for (const [name, type] of outer) types.set(name, type);
  }
  return output;
}

// Runs MicroPython with a folder as its flash. `host.ask` is one line out and one line back, and blocks.
import { readFileSync, readSync, readdirSync, writeSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [interpreter, program, ...folders] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(interpreter));
const python = await loadMicroPython({ stdout: (line) => writeSync(2, line + "\n") });
for (const folder of folders) {
  for (const name of readdirSync(folder).filter((name) => /\.(py|json)$/.test(name))) {
    python.FS.writeFile(name, readFileSync(`${folder}/${name}`));
  }
}
const chunk = Buffer.alloc(1 << 16);
python.registerJsModule("host", {
  ask(line) {
    writeSync(1, line + "\n");
    let answer = "";
    while (!answer.endsWith("\n")) {
      const size = readSync(0, chunk);
      if (!size) process.exit(0);
      answer += chunk.toString("latin1", 0, size);
    }
    return answer;
  },
});
try {
  python.runPython(program);
} catch (error) {
  writeSync(2, error.message);
  process.exit(1);
}

// An Arduino Uno in the avr8js emulator. Usage: node uno.js IMAGE.hex
// It talks to emulator.py in lines of JSON, each a list of an event's name and its arguments.
"use strict";

const fs = require("fs");
const readline = require("readline");
const avr = require("avr8js");

const HERTZ = 16e6;
const SLICE = HERTZ / 4000; // cycles between two looks at the outside
const HURRY = 100; // cycles added to each instruction, which shortens the blinking at a start
// By pin: its timer's control register, the bit there that connects the pin, and its compare register.
const PWM = {
  3: [0xb0, 0x20, 0xb4], 5: [0x44, 0x20, 0x48], 6: [0x44, 0x80, 0x47],
  9: [0x80, 0x80, 0x88], 10: [0x80, 0x20, 0x8a], 11: [0xb0, 0x80, 0xb3],
};

const tell = (...event) => process.stdout.write(JSON.stringify(event) + "\n");

function loadImage(path) {
  const flash = new Uint8Array(32 * 1024);
  for (const line of fs.readFileSync(path, "ascii").split("\n")) {
    const record = Buffer.from(line.trim().slice(1), "hex");
    if (record.length && record[3] === 0) flash.set(record.subarray(4, 4 + record[0]), record.readUInt16BE(1));
  }
  return new Uint16Array(flash.buffer);
}

class Uno {
  constructor(image, applied, hurried) {
    const cpu = (this.cpu = new avr.CPU(image, 2048));
    this.applied = applied;
    this.hurried = hurried;
    this.shown = [];
    this.incoming = [];
    this.outgoing = [];
    this.answer = null;
    this.began = performance.now();
    const [d, b, c] = [avr.portDConfig, avr.portBConfig, avr.portCConfig].map((at) => new avr.AVRIOPort(cpu, at));
    this.pins = [[d, 8], [b, 6], [c, 6]].flatMap(([port, width]) => Array.from({ length: width }, (_, bit) => [port, bit]));
    for (const port of [d, b, c]) port.addListener(() => this.updatePins());
    for (const timer of [avr.timer0Config, avr.timer1Config, avr.timer2Config]) new avr.AVRTimer(cpu, timer);
    this.adc = new avr.AVRADC(cpu, avr.adcConfig);
    this.usart = new avr.AVRUSART(cpu, avr.usart0Config, HERTZ);
    this.usart.onByteTransmit = (byte) => {
      this.outgoing.push(byte);
      this.hurried = false;
    };
    const twi = new avr.AVRTWI(cpu, avr.twiConfig, HERTZ);
    const ask = (then, ...event) => {
      this.answer = then;
      tell(...event);
    };
    twi.eventHandler = {
      start: () => ask(() => twi.completeStart(), "start"),
      // At once: the firmware waits for this with its interrupts off, and would lose serial bytes meanwhile.
      stop: () => {
        tell("stop");
        twi.completeStop();
      },
      connectToSlave: (address, writing) => ask((ack) => twi.completeConnect(ack), "address", address, !writing),
      writeByte: (byte) => ask((ack) => twi.completeWrite(ack), "write", byte),
      readByte: () => ask((byte) => twi.completeRead(byte), "read"),
    };
  }

  updatePins() {
    const data = this.cpu.data;
    for (let pin = 2; pin < this.pins.length; pin++) {
      const [port, bit] = this.pins[pin];
      const driven = data[port.portConfig.DDR] >> bit & 1;
      const latch = Boolean(data[port.portConfig.PORT] >> bit & 1);
      const [control, connected, compare] = PWM[pin] ?? [];
      const level = !driven ? null : data[control] & connected ? (data[compare] * 100) / 255 : latch;
      if (level !== this.shown[pin]) tell("pin", pin, (this.shown[pin] = level));
      if (!driven) port.setPin(bit, Boolean(this.applied[pin] ?? latch));
      if (pin >= 14) this.adc.channelValues[pin - 14] = Number(this.applied[pin] ?? 0);
    }
  }

  runSlice() {
    const { cpu, usart, incoming } = this;
    if (incoming.length && !usart.rxBusy) usart.writeByte(incoming.shift()); // lost if the receiver is off
    usart.onRxComplete = () => incoming.length && usart.writeByte(incoming.shift());
    const end = cpu.cycles + (this.hurried ? HURRY : 1) * SLICE;
    while (cpu.cycles < end) {
      avr.avrInstruction(cpu);
      if (this.hurried) cpu.cycles += HURRY;
      cpu.tick();
    }
    this.updatePins();
    if (this.outgoing.length) tell("sent", this.outgoing.splice(0));
  }

  // How many milliseconds it is ahead of a real board. Time that it has lost is not made up for.
  lead() {
    const lead = (this.cpu.cycles / HERTZ) * 1000 - (performance.now() - this.began);
    if (lead > 0 && !this.hurried) return lead;
    this.began -= lead;
    return 0;
  }
}

const image = loadImage(process.argv[2]);
const applied = [];
let uno = new Uno(image, applied, true);

const orders = {
  reset: (hurried) => {
    uno = new Uno(image, applied, hurried);
    tell("reset");
  },
  receive: (bytes) => uno.incoming.push(...bytes),
  apply: (pin, value) => (applied[pin] = value),
  answer: (value) => {
    const then = uno.answer;
    uno.answer = null;
    then?.(value);
  },
};
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [order, ...values] = JSON.parse(line);
    orders[order](...values);
  })
  .on("close", () => process.exit());

(function run() {
  uno.runSlice();
  if (uno.lead() > 1) setTimeout(run, 1);
  else setImmediate(run);
})();

"""Pins, through gpiozero."""

import warnings
from contextlib import ExitStack
from functools import partial

import gpiozero  # type: ignore[import-untyped]

from blockpost.services.drivers.port import Port, PortError
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.gpio import Gpio

_SERVO_HZ = 50


class GpioPort(Port):
    cycle_s = 0.02

    def __init__(self, device: Device[Gpio]) -> None:
        super().__init__(device)
        self._gpio = device.settings
        self._pins = ExitStack()
        self._inputs: dict[str, gpiozero.DigitalInputDevice] = {}
        self._outputs: dict[str, gpiozero.OutputDevice] = {}
        self._watchdog: gpiozero.OutputDevice | None = None
        self._servo: gpiozero.PWMOutputDevice | None = None

    def open(self) -> None:
        warnings.simplefilter("ignore", gpiozero.PinFactoryFallback)
        try:
            self._claim_inputs()
            if self.device.outputs:
                self._claim_outputs()
        except gpiozero.BadPinFactory:
            raise PortError("this host has no GPIO pins that gpiozero can use; on a Pi, install lgpio") from None
        except gpiozero.GPIOZeroError as error:
            raise PortError(f"a pin cannot be used: {error}") from None

    def _claim_inputs(self) -> None:
        for wire, number in self._gpio.inputs.items():
            pin = self._pins.enter_context(gpiozero.DigitalInputDevice(number, pull_up=self._gpio.pull_up))
            edge = "when_activated" if wire in self._gpio.inverted else "when_deactivated"
            setattr(pin, edge, partial(self.fell, wire))
            self._inputs[wire] = pin

    def _claim_outputs(self) -> None:
        gpio, claim = self._gpio, self._pins.enter_context
        for wire, number in gpio.outputs.items():
            self._outputs[wire] = claim(gpiozero.OutputDevice(number, active_high=not gpio.active_low))
        if gpio.watchdog_pin is not None:
            self._watchdog = claim(gpiozero.OutputDevice(gpio.watchdog_pin))
        if gpio.servo_pin is not None:
            self._servo = claim(gpiozero.PWMOutputDevice(gpio.servo_pin, frequency=_SERVO_HZ))

    def write(self, energised: frozenset[str]) -> None:
        for wire in sorted(self._outputs, key=energised.__contains__):
            self._outputs[wire].value = wire in energised
        if self._servo:
            # With no pulses a servo stays where it is, as points must (L4).
            pulse_us = next((us for wire, us in self._gpio.servo_pulses_us.items() if wire in energised), 0)
            self._servo.value = pulse_us * _SERVO_HZ / 1e6
        if self._watchdog:
            self._watchdog.toggle()  # Here, and never by PWM, which would go on after this process had frozen.

    def read(self) -> frozenset[str]:
        return frozenset(wire for wire, pin in self._inputs.items() if pin.is_active != (wire in self._gpio.inverted))

    def close(self) -> None:
        self._pins.close()

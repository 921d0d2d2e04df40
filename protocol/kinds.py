"""Every kind of message that comes with this package."""

from . import control, interference, pricing, spectrum, stdma

AnyMessage = (
    control.Call
    | control.Presence
    | pricing.Price
    | pricing.Bid
    | pricing.Demand
    | pricing.Reward
    | pricing.VirtualBuffer
    | pricing.Grant
    | pricing.RateGrant
    | pricing.FadingGrant
    | pricing.PowerQuestion
    | pricing.PowerResponse
    | pricing.ValueQuestion
    | pricing.ValueResponse
    | spectrum.BandPrices
    | spectrum.Usage
    | spectrum.BandGrant
    | interference.Measurement
    | interference.InterferencePrice
    | interference.Target
    | interference.Transmission
    | interference.Reception
    | stdma.SlotPrices
    | stdma.SlotDemand
    | stdma.Sets
    | stdma.Schedule
    | control.Terms
    | control.Done
    | control.Progress
    | control.Stop
    | control.Invite
    | control.Offer
    | control.Setup
)
